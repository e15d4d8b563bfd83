#include "window/nested_coverage.hpp"

#include <algorithm>
#include <cmath>

#include "math/normal.hpp"
#include "math/roots.hpp"
#include "window/coverage_integrand.hpp"
#include "window/window.hpp"

namespace priorci {
namespace {

// For large w both sets of intervals almost always cover, so the difference dies long before the
// density does: by the union bound, each misses with probability under 2N Phi(-margin * w).
Range relevant_w(const Rule& rule, double tolerance) {
  const Chi& chi = rule.problem().chi();
  const double tail = heuristics::kShareOfTail * tolerance;
  const double low = chi.lower_end(tail), high = chi.upper_end(tail);
  if (chi.is_constant() || rule.margin() <= 0) return {low, high};
  const auto intervals = static_cast<double>(rule.problem().intervals());
  const auto is_negligible = [&](double w) {
    const double miss = 2 * intervals * normal_cdf(-rule.margin() * w);
    return miss * (w > 1 ? std::exp(chi.log_tail(w)) : 1) < tail;
  };
  return {low, bisect(is_negligible, low, std::clamp(9 / rule.margin(), low, high), 10)};
}

Window make_window(const Rule& rule, const CoverageIntegrand& integrand, double tolerance) {
  return {rule,
          integrand,
          rule.problem().chi(),
          rule.problem().chi_rules(),
          relevant_w(rule, tolerance),
          rule.s_range().high,
          integrand.roughness()};
}

void prepare_table(const Window& window, double tolerance) {
  if (const KernelTable* table = window.rule.problem().kernel().table(tolerance)) {
    const Range s = window.rule.s_range();
    table->prepare(s.low * window.w.low, s.high * window.w.high);
  }
}

}  // namespace

void nested_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out) {
  const CoverageIntegrand integrand(rule, tolerance);
  const Window window = make_window(rule, integrand, tolerance);
  prepare_table(window, tolerance);
  window.integrate(gamma, count, tolerance, out);
}

double coverage_reach(const Rule& rule, double tolerance) {
  return rule.r() * relevant_w(rule, tolerance).high + kNormalReach;
}

void prepare_coverage(const Rule& rule, double tolerance) {
  const CoverageIntegrand integrand(rule, tolerance);
  prepare_table(make_window(rule, integrand, tolerance), tolerance);
}

}  // namespace priorci
