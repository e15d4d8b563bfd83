#include "rule/critical_value.hpp"

#include <algorithm>
#include <cmath>

#include "math/chi.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "math/roots.hpp"

namespace priorci {
namespace {

// E[miss(dW)].
template <class Miss>
double average(const Miss& miss, const Chi& chi, double d, Tolerance tolerance) {
  if (chi.is_constant()) return miss(d);
  const auto weighted = [&](double w) { return miss(d * w) * chi.density(w); };
  return integrate(weighted, chi.panels(d), tolerance);
}

// Solves miss(d) = alpha. On log scales the curve is close to a line or a parabola, so that
// takes about ten steps.
template <class Miss>
double solve(const Miss& miss, double alpha) {
  const auto excess = [&](double log_d) { return std::log(miss(std::exp(log_d)) / alpha); };
  return std::exp(falling_root(excess, -1, -0.5, 0.4, 4e-15));
}

}  // namespace

double miss_probability(std::size_t intervals, double df, double d) {
  const auto miss = [&](double half_width) {
    return -std::expm1(static_cast<double>(intervals) * std::log1p(-2 * normal_cdf(-half_width)));
  };
  // Rounding in w limits the accuracy when W is very concentrated.
  const Chi chi(df);
  const double noise = chi.is_constant() ? 0 : 1e-16 / chi.spread();
  return average(miss, chi, d, {1e-25, 1e-12 + noise});
}

double critical_value(std::size_t intervals, double df, double confidence) {
  return solve([&](double d) { return miss_probability(intervals, df, d); }, 1 - confidence);
}

double restricted_critical_value(double df, double confidence) {
  // The restricted estimates are the cell means given a zero interaction, with variance 3/4. This
  // is 1 - K(S, 0) by the paper's Phi-product, whose two factors are then equal.
  const auto miss = [](double half_width) {
    const double edge = half_width * std::sqrt(0.75);
    const auto inside = [&](double t) {
      return 2 * normal_pdf(t) * std::pow(std::erf(edge - t / 2), 2);
    };
    return 1 - integrate(inside, panel_edges(0, std::min(2 * edge, kNormalReach), {3}), {1e-13});
  };
  return solve([&](double d) { return average(miss, Chi(df + 1), d, {1e-13, 1e-9}); },
               1 - confidence);
}

}  // namespace priorci
