#include "direct.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "math/normal.hpp"
#include "math/quadrature.hpp"

namespace priorci {
namespace {

double contrast_kernel(const Loadings& loading, double half_width, double mean) {
  return normal_cdf((half_width - mean) / loading.residual()) -
         normal_cdf((-half_width - mean) / loading.residual());
}

}  // namespace

double direct_kernel(const Loadings& loadings, double half_width, double delta, double tolerance) {
  if (loadings.size() == 1) return contrast_kernel(loadings, half_width, loadings[0] * delta);
  if (loadings.size() == 2) return pair_kernel(loadings, half_width, delta);

  const Halves halves = loadings.halves();
  const double a = halves.a, b = halves.b;
  const double first_end = half_width * halves.first.sum();
  const double second_end = half_width * halves.second.sum();
  const double low =
      std::max({-kNormalReach, (-first_end - a * delta) / b, (b * delta - second_end) / a});
  const double high =
      std::min({kNormalReach, (first_end - a * delta) / b, (b * delta + second_end) / a});
  if (low >= high) return 0;

  std::vector<double> kinks{-3, 0, 3};
  for (double side : {-half_width, half_width}) {
    for (double t : halves.first.corners()) kinks.push_back((side * t - a * delta) / b);
    for (double t : halves.second.corners()) kinks.push_back((b * delta - side * t) / a);
  }
  const auto product = [&](double t) {
    return normal_pdf(t) * direct_kernel(halves.first, half_width, a * delta + b * t, tolerance) *
           direct_kernel(halves.second, half_width, b * delta - a * t, tolerance);
  };
  return integrate(product, panel_edges(low, high, kinks), {tolerance});
}

double direct_coverage(const Rule& rule, double gamma, double tolerance) {
  const Problem& problem = rule.problem();
  const Loadings& loadings = problem.kernel().loadings();
  const double rho = loadings.root_mean_square(), d = problem.critical_value();
  const auto kernel = [&](double half_width, double delta, double shift) {
    if (loadings.size() == 1) return contrast_kernel(loadings, half_width, rho * delta - shift);
    return direct_kernel(loadings, half_width, delta - shift / rho, tolerance / 100);
  };
  std::vector<double> knots;
  for (double x : rule.breaks()) knots.insert(knots.end(), {-x, x});

  const auto over_x = [&](double w) {
    const double low = std::max(-rule.r(), (gamma - kNormalReach) / w);
    const double high = std::min(rule.r(), (gamma + kNormalReach) / w);
    if (low >= high) return 0.0;
    const auto difference = [&](double x) {
      const double delta = w * x - gamma;
      return (kernel(rule.s(x) * w, delta, rule.b(x) * w) - kernel(d * w, delta, 0)) *
             normal_pdf(delta) * w;
    };
    return integrate(difference, panel_edges(low, high, knots), {tolerance / 4});
  };
  const Chi& chi = problem.chi();
  if (chi.is_constant()) return problem.confidence() + over_x(1);
  const auto weighted = [&](double w) { return over_x(w) * chi.density(w); };
  return problem.confidence() + integrate(weighted, chi.panels(d), {tolerance / 2});
}

}  // namespace priorci
