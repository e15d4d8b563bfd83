#include "contrast/quantiles.hpp"

#include <algorithm>
#include <array>

#include "kernel/student.hpp"
#include "math/normal.hpp"

namespace priorci {
namespace {

constexpr int kNodes = simd::Quantiles::kMostTerms;
constexpr double kNegligibleTerm = 2e-13;  // of the critical value, just above the tail's own error
constexpr double kLeastRange = 0.01;  // of the tilt, so that the polynomial has a range to span

using Series = std::array<double, kNodes>;

// Returns cos(pi k / (2 kNodes)), which is all that Chebyshev's nodes and transform need.
double cosine(int k) {
  static const auto table = [] {
    std::array<double, 4 * kNodes> values;
    for (int i = 0; i < 4 * kNodes; ++i) values[i] = std::cos(kPi * i / (2 * kNodes));
    return values;
  }();
  return table[k % (4 * kNodes)];
}

}  // namespace

simd::Quantiles fit_quantiles(double df, double level, double height) {
  const double range = std::max(height, kLeastRange);
  const double low = std::pow(1 - range, 0.25), high = std::pow(1 + range, 0.25);
  simd::Quantiles fit{(high + low) / 2, (high - low) / 2, 1, {}};
  const StudentTail tail(df);
  Series series{};
  double t = 0, least = INFINITY;
  for (int i = 0; i < kNodes; ++i) {
    const double u = fit.middle + fit.half * cosine(2 * i + 1);
    t = tail.quantile(level / 2 * u * u * u * u, t);
    least = std::min(least, std::max(t, 1.0));
    for (int k = 0; k < kNodes; ++k)
      series[k] += t * cosine(k * (2 * i + 1)) * (k ? 2.0 : 1.0) / kNodes;
  }
  for (int k = 0; k < kNodes; ++k) {
    if (std::abs(series[k]) > kNegligibleTerm * least) fit.terms = k + 1;
  }
  Series now{1}, before{0, 1};  // Chebyshev's polynomials, in powers. That of degree -1 is z.
  for (int k = 0; k < fit.terms; ++k) {
    for (int p = 0; p <= k; ++p) fit.c[p] += series[k] * now[p];
    for (int p = 0; p < kNodes; ++p) before[p] = (p ? 2 * now[p - 1] : 0) - before[p];
    std::swap(now, before);
  }
  return fit;
}

Quantile quantile_at(const simd::Quantiles& quantiles, double tilt) {
  const double u = std::sqrt(std::sqrt(1 - tilt)), place = (u - quantiles.middle) / quantiles.half;
  Quantile at{};
  for (int k = quantiles.terms; k-- > 0;)
    at = {at.t * place + quantiles.c[k], at.slope * place + at.t};
  return {at.t, -at.slope / (4 * quantiles.half * u * u * u)};
}

}  // namespace priorci
