#include "plan/plan.hpp"

#include "integrals/extremes.hpp"
#include "integrals/over_gamma.hpp"
#include "rule/apply.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

// What the vector loops hand their reduced intervals to.
struct Finisher {
  const Rules& rules;
  const simd::Outputs& out;
  std::size_t total;

  static void finish(const void* context, int leader, simd::Pending& pending) {
    const auto& [rules, out, total] = *static_cast<const Finisher*>(context);
    const auto interval = static_cast<std::size_t>(leader);
    if (out.low || out.high || out.center || out.half_width) {
      rules[interval].ends(pending.rho, pending.x, pending.count, pending.b, pending.s);
    }
    if (out.p_value == nullptr) return;
    double t[simd::Pending::kSize];
    for (std::size_t i = 0; i < pending.count; ++i)
      t[i] = (pending.estimate[i] - out.null) / pending.error[i];
    rules.p_values(interval, {t, pending.x, pending.rho, pending.count}, nullptr, total,
                   pending.p_value);
  }
};

}  // namespace

std::uint64_t Plan::apply(const simd::Experiments& experiments, Spread spread,
                          const simd::Outputs& outputs) const {
  if (cube) {
    require(outputs.p_value == nullptr,
            "the cube's one rule gives no p-values, as it shifts all the cells together");
    simd::RuleForm form = cube->splines.form();
    form.intervals = static_cast<int>(intervals);
    form.signs_cancel = true;  // The belief is an effect.
    form.contrast = cube->contrast.data(), form.shifts = cube->shifts.data(),
    form.scales = cube->scales.data();
    return priorci::apply(form, experiments, outputs);
  }
  const Finisher finisher{*rules, outputs, experiments.count * intervals};
  const simd::Targets wanted{static_cast<int>(coefficients),
                             static_cast<int>(intervals),
                             targets.data(),
                             rules->leaders(),
                             Finisher::finish,
                             &finisher};
  if (has_covariance()) {
    const simd::SharedCovariance shared{statistics.data(), offsets.data(), errors.data(),
                                        rho.data()};
    return priorci::apply(wanted, shared, experiments, outputs);
  }
  const simd::RowCovariances rows{spread.values, spread.is_matrix,
                                  static_cast<int>(believed.size()), restrictions.data(),
                                  believed.data()};
  return priorci::apply(wanted, rows, experiments, outputs);
}

Price Plan::price(std::size_t interval) const {
  require(has_covariance(),
          "this plan has no covariance, so each experiment has its own rho and its own price");
  require(!cube, "the cube's price is for all its cells together: see priorci_rule_scaled_volume");
  require(!standard_values.empty(),
          "this plan was exported without its families, so it has no price: export it again");
  require(interval < intervals, "the plan has no interval ", interval, ": it has ", intervals);
  const ContrastRule& own = (*rules)[interval];
  const Rule rule = own.spline(own.problem(rho[interval]));
  const double gamma = 0, far = own.critical_value() / standard_values[interval];
  double if_right;
  scaled_volume(rule, &gamma, 1, &if_right);
  return {rho[interval], std::pow(far * if_right, 2),
          std::pow(far * largest_volume(rule).value, 2)};
}

}  // namespace priorci
