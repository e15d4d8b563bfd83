#include "integrals/extremes.hpp"

#include <algorithm>

#include "integrals/over_gamma.hpp"

namespace priorci {
namespace {

constexpr double kNearLeast = 10;  // A minimum within so many tolerances may really be the least.
constexpr std::size_t kMostCandidates = 32;  // Any more than this are noise on a flat curve.

// Returns the least value that `integrate` gives at the lowest minima of its fitted curve.
template <class Integrate>
Curve::Point least(const Curve& curve, double tolerance, const Integrate& integrate) {
  std::vector<Curve::Point> minima = curve.minima();
  std::stable_sort(minima.begin(), minima.end(),
                   [](const auto& a, const auto& b) { return a.value < b.value; });
  minima.resize(std::min(minima.size(), kMostCandidates));
  std::vector<double> gamma;
  for (const Curve::Point& minimum : minima) {
    if (minimum.value <= minima[0].value + kNearLeast * tolerance) gamma.push_back(minimum.gamma);
  }
  std::sort(gamma.begin(), gamma.end());
  std::vector<double> values(gamma.size());
  integrate(gamma, values);
  const auto lowest = std::min_element(values.begin(), values.end());
  return {gamma[static_cast<std::size_t>(lowest - values.begin())], *lowest};
}

}  // namespace

Curve::Point lowest_coverage(const Rule& rule) {
  return lowest_coverage(rule, excess_curve(rule, kLowestCoverageTolerance, false, {}));
}

Curve::Point lowest_coverage(const Rule& rule, const Curve& excess) {
  return least(excess, kLowestCoverageTolerance, [&](const auto& gamma, auto& values) {
    coverage(rule, gamma.data(), gamma.size(), kLowestCoverageTolerance, values.data());
  });
}

Curve::Point largest_volume(const Rule& rule) {
  return largest_volume(rule, saving_curve(rule, kLargestVolumeTolerance, false, {}));
}

Curve::Point largest_volume(const Rule& rule, const Curve& saving) {
  const Curve::Point negated =
      least(saving, kLargestVolumeTolerance, [&](const auto& gamma, auto& values) {
        scaled_volume(rule, gamma.data(), gamma.size(), values.data());
        for (double& value : values) value = -value;
      });
  return {negated.gamma, -negated.value};
}

}  // namespace priorci
