#include "family/any_miss.hpp"

#include <algorithm>
#include <cmath>

#include "kernel/student.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"

namespace priorci {
namespace {

constexpr double kAccuracy = 1e-8;
constexpr double kDeepest = 400;  // -log of the least chance. Below it the ratio is taken as fixed.

double ratio_if_known(double count, double alone) {
  return alone > 1e-300 ? -std::expm1(count * std::log1p(-std::min(alone, 1.0))) / alone : count;
}

// Returns the mean of that ratio over the W that give a miss. Their logarithm y lies about that of
// 1 / sqrt(1 + h^2 / df).
double mean_ratio(double count, double df, double h) {
  const double center = -std::log(std::hypot(1, h / std::sqrt(df))), spread = 1 / std::sqrt(df);
  const auto log_weight = [&](double y, double alone) {
    return df * (y - std::expm1(2 * y) / 2) + std::log(alone);
  };
  const double peak = log_weight(center, 2 * normal_cdf(-h * std::exp(center)));
  const auto terms = [&](double y) {
    const double alone = 2 * normal_cdf(-h * std::exp(y));
    const double weight = std::exp(log_weight(y, alone) - peak);
    return std::array<double, 2>{weight, weight * ratio_if_known(count, alone)};
  };
  const double low = center - 24 / df - 5 * spread, high = center + std::min(5 * spread, 2.5);
  const auto sums =
      integrate_many<2>(terms, {low, center - 2 * spread, center, high}, {0, kAccuracy});
  return sums[1] / sums[0];
}

}  // namespace

AnyMiss::AnyMiss(std::size_t count, double df) : count_(static_cast<double>(count)) {
  if (count == 1 || df > 1e9) return;  // With so many df, sigma is as good as known.
  const StudentTail tail(df);
  const auto sampler = [&](const double* depth, std::size_t size, double* values, double*) {
    for (std::size_t i = 0; i < size; ++i) {
      values[i] = mean_ratio(count_, df, tail.quantile(std::exp(-depth[i]) / 2));
    }
  };
  ratio_.emplace(sampler, 0, std::vector<double>{0, 1, 4, 16, 64, kDeepest}, 10 * kAccuracy);
}

double AnyMiss::operator()(double alone) const {
  if (!(alone < 1)) return alone >= 1 ? 1 : NAN;
  return alone * (ratio_ ? ratio_->value(std::min(-std::log(alone), kDeepest))
                         : ratio_if_known(count_, alone));
}

}  // namespace priorci
