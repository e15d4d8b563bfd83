#include "integrals/coverage.hpp"

#include <cmath>

#include "line/line_integral.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "window/nested_coverage.hpp"

namespace priorci {
namespace {

// The interval is above the truth when T exceeds t(x) = b(x) + s(|x|). The chance that T lies
// between d and that boundary is the integral of [F(t) - F(d)] g(psi) psi'(x).
class MissIntegrand final : public line::Integrand {
 public:
  explicit MissIntegrand(const Rule& rule)
      : rule_(rule),
        student_(rule.problem().central_t()),
        rho_(rule.problem().kernel().loadings()[0]),
        inverse_df_(rule.problem().chi().is_constant() ? 0 : 1 / rule.problem().df()),
        inverse_k_(1 / rule.problem().kernel().loadings().residual()),
        at_d_(student_.at(rule.problem().critical_value()).cdf) {}

  double inverse_k() const { return inverse_k_; }

  bool place(const line::Panel& panel, simd::LineNodes& nodes) const override {
    line::NodeValues boundary;
    for (int j = 0; j < kronrod::kNodes; ++j) {
      const double size = rule_.breaks()[panel.piece] + nodes.y[j];
      const Rule::Local at = rule_.local(panel.piece, size);
      const double t = boundary[j] = at.s + panel.side * at.b;
      const double t_slope = at.b_slope + panel.side * at.s_slope;
      const double shrinkage = 1 / (1 + t * t * inverse_df_);
      const double inverse_c = inverse_k_ * std::sqrt((1 + inverse_df_) * shrinkage);
      const double log_c_by_t = t * inverse_df_ * shrinkage;
      const double psi = nodes.psi[j] = (panel.side * size - rho_ * t) * inverse_c;
      const double psi_by_t = -rho_ * inverse_c - psi * log_c_by_t;
      const CentralT::Point student = student_.at(t);
      nodes.weight[j] = (student.cdf - at_d_) * (inverse_c + psi_by_t * t_slope);
      nodes.first[j] = student.density * inverse_c;
      nodes.second[j] = -nodes.first[j] * (t * shrinkage + 2 * log_c_by_t);
      nodes.second_slope[j] = nodes.first[j] * psi_by_t;
    }
    return !line::misses_centre(boundary);
  }

 private:
  const Rule& rule_;
  const CentralT& student_;
  double rho_, inverse_df_, inverse_k_, at_d_;
};

void check_tolerance(double tolerance) {
  require(tolerance > 0 && tolerance < 1, "tol must be between 0 and 1, not ", tolerance);
  if (tolerance < limits::kSmallestTolerance) {
    throw ConvergenceError(message("rounding error keeps the coverage from a tolerance of ",
                                   tolerance, "; the smallest is ", limits::kSmallestTolerance));
  }
}

}  // namespace

void coverage_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                     const Results& out) {
  check_tolerance(tolerance);
  if (rule.problem().intervals() > 1) return nested_excess(rule, gamma, count, tolerance, out);
  const MissIntegrand integrand(rule);
  line::Integral{rule, integrand, integrand.inverse_k(), true, true}.integrate(gamma, count,
                                                                               tolerance, out);
}

void one_sided_margin(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                      const Results& out) {
  require_contrast(rule);
  const MissIntegrand integrand(rule);
  const double per_gamma = std::copysign(integrand.inverse_k(), rule.problem().rho());
  line::Integral{rule, integrand, per_gamma, true, false}.integrate(gamma, count, tolerance, out);
}

void require_contrast(const Rule& rule) {
  require(rule.problem().intervals() == 1,
          "power and one-sided errors are for a contrast's rule, but this one is for ",
          rule.problem().intervals(), " cell means together. A plan gives each interval's power");
}

void prepare_tables(const Rule& rule) {
  rule.problem().noncentral_t();
  if (rule.problem().intervals() > 1) return prepare_coverage(rule, kTableTolerance);
  rule.problem().central_t();
}

}  // namespace priorci
