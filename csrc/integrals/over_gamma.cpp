#include "integrals/over_gamma.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "integrals/coverage.hpp"
#include "integrals/volume.hpp"
#include "rule/moments.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "runtime/parallel.hpp"
#include "window/nested_coverage.hpp"

namespace priorci {
namespace {

constexpr double kVolumeTolerance = 1e-9, kOneSidedTolerance = 1e-9;
constexpr std::size_t kLongArray = 10000;  // more points than all but the sharpest curves need
// Interpolation at 21 Chebyshev points can triple the quadrature's error, and adds its own.
constexpr double kShareOfCurve = 0.2;
constexpr std::size_t kBlock = 16384;

struct Integral {
  void (*at)(const Rule&, const double*, std::size_t, double, const Results&);
  double (*reach)(const Rule&, double);
};
constexpr Integral kExcess{coverage_excess, coverage_reach}, kSaving{volume_saving, volume_reach};

Curve fit(Integral integral, const Rule& rule, double tolerance, bool moments,
          const std::vector<double>& edges) {
  const auto sampler = [&](const double* gamma, std::size_t count, double* values, double* extras) {
    integral.at(rule, gamma, count, tolerance, {values, extras});
  };
  return {sampler, moments ? rule.pieces() * kMoments : 0, edges, tolerance};
}

// Out to the largest gamma that matters. Nothing if integrating each is the better way.
std::optional<Curve> curve_for(Integral integral, const Rule& rule, const double* gamma,
                               std::size_t count, double tolerance) {
  const double finer = kShareOfCurve * tolerance;
  if (count < kLongArray || !(finer >= limits::kSmallestTolerance && tolerance < 1)) return {};
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(gamma[i]));
  try {
    return fit(integral, rule, finer, false,
               widening_edges(std::min(largest, integral.reach(rule, finer))));
  } catch (const ConvergenceError&) {
    return {};
  }
}

// `finish` turns the integral into the result.
template <class Finish>
void evaluate(Integral integral, const Rule& rule, const double* gamma, std::size_t count,
              double tolerance, double* out, const Finish& finish) {
  const std::optional<Curve> curve = curve_for(integral, rule, gamma, count, tolerance);
  if (!curve) integral.at(rule, gamma, count, tolerance, {out});
  parallel_for((count + kBlock - 1) / kBlock, [&](std::size_t block) {
    for (std::size_t i = block * kBlock; i < std::min(count, (block + 1) * kBlock); ++i) {
      const double size = std::abs(gamma[i]);
      out[i] = finish(!curve ? out[i] : size > curve->edges().back() ? 0 : curve->value(size));
    }
  });
}

}  // namespace

Curve excess_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known) {
  return fit(kExcess, rule, tolerance, moments,
             widening_edges(coverage_reach(rule, tolerance), known));
}

Curve saving_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known) {
  return fit(kSaving, rule, tolerance, moments,
             widening_edges(volume_reach(rule, tolerance), known));
}

void coverage(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
              double* out) {
  evaluate(kExcess, rule, gamma, count, tolerance, out, [&](double excess) {
    return std::clamp(rule.problem().confidence() + excess, 0.0, 1.0);
  });
}

void one_sided_error(const Rule& rule, const double* gamma, std::size_t count, double* out) {
  one_sided_margin(rule, gamma, count, kOneSidedTolerance, {out});
  const double nominal = (1 - rule.problem().confidence()) / 2;
  for (std::size_t i = 0; i < count; ++i) out[i] = std::clamp(nominal - out[i], 0.0, 1.0);
}

double max_one_sided_error(const Rule& rule) {
  double worst = 0;
  for (const double side : {-1, 1}) {
    const auto sampler = [&](const double* sizes, std::size_t count, double* values, double*) {
      std::vector<double> gamma(sizes, sizes + count);
      for (double& value : gamma) value *= side;
      one_sided_margin(rule, gamma.data(), count, kOneSidedTolerance, {values});
    };
    const std::vector<double> edges = widening_edges(coverage_reach(rule, kOneSidedTolerance));
    for (const Curve::Point& dip : Curve(sampler, 0, edges, kOneSidedTolerance).minima()) {
      worst = std::max(worst, -dip.value);
    }
  }
  return (1 - rule.problem().confidence()) / 2 + worst;
}

void scaled_volume(const Rule& rule, const double* gamma, std::size_t count, double* out) {
  evaluate(kSaving, rule, gamma, count, kVolumeTolerance, out,
           [](double saving) { return std::max(1 - saving, 0.0); });
}

}  // namespace priorci
