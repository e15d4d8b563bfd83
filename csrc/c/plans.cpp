// The C interface to plans.
#include <cmath>
#include <memory>

#include "c/guard.hpp"
#include "plan/plan.hpp"

struct priorci_plan {
  priorci_plan(const unsigned char* bytes, std::size_t size) : core(bytes, size) {}

  const priorci::Plan core;
};

namespace {

using namespace priorci;
using namespace priorci::c;

const Plan& core_of(const priorci_plan* plan) { return given(plan, "plan")->core; }

const char* text_at(const std::vector<std::string>& texts, std::size_t index, const char* what) {
  require(index < texts.size(), "the plan has no ", what, " ", index, ": it has ", texts.size());
  return texts[index].c_str();
}

void fill(const Plan& plan, const simd::Experiments& rows, Spread spread, double* low,
          double* high) {
  array(rows.estimates, rows.count, "estimates");
  plan.apply(rows, spread, {array(low, rows.count, "low"), array(high, rows.count, "high")});
  for (std::size_t i = 0; plan.is_logarithmic() && i < rows.count * plan.labels().size(); ++i) {
    low[i] = std::exp(low[i]), high[i] = std::exp(high[i]);
  }
}

priorci_status apply_by_row(const priorci_plan* plan, const double* estimates, Spread spread,
                            std::size_t count, double* low, double* high) {
  return guarded([&] {
    require(
        !core_of(plan).has_covariance(),
        "this plan has one covariance, and its rules serve no other: use priorci_plan_apply, or "
        "export a plan that was made with none");
    array(spread.values, count, spread.is_matrix ? "covariance" : "se");
    const double one = 1;
    fill(plan->core, {estimates, &one, 0, count}, spread, low, high);
  });
}

}  // namespace

priorci_status priorci_plan_load(const void* bytes, size_t size, priorci_plan** plan) {
  return guarded([&] {
    *given(plan, "plan") = nullptr;
    const auto* start = static_cast<const unsigned char*>(array(bytes, size, "bytes"));
    auto loaded = std::make_unique<priorci_plan>(start, size);
    require(loaded->core.is_whole(), "the plan is damaged: its table of rules has a gap");
    simd::routines();  // choosing them allocates, which applying must not
    *plan = loaded.release();
  });
}

void priorci_plan_destroy(priorci_plan* plan) { delete plan; }

priorci_status priorci_plan_shape(const priorci_plan* plan, size_t* coefficients,
                                  size_t* intervals) {
  return guarded([&] {
    *given(coefficients, "coefficients") = core_of(plan).names().size();
    *given(intervals, "intervals") = core_of(plan).labels().size();
  });
}

priorci_status priorci_plan_name(const priorci_plan* plan, size_t coefficient, const char** name) {
  return guarded(
      [&] { *given(name, "name") = text_at(core_of(plan).names(), coefficient, "coefficient"); });
}

priorci_status priorci_plan_label(const priorci_plan* plan, size_t interval, const char** label) {
  return guarded(
      [&] { *given(label, "label") = text_at(core_of(plan).labels(), interval, "interval"); });
}

priorci_status priorci_plan_confidence(const priorci_plan* plan, double* confidence) {
  return guarded([&] { *given(confidence, "confidence") = core_of(plan).confidence(); });
}

priorci_status priorci_plan_scope(const priorci_plan* plan, priorci_scope* scope) {
  return guarded(
      [&] { *given(scope, "scope") = static_cast<priorci_scope>(core_of(plan).scope()); });
}

priorci_status priorci_plan_df(const priorci_plan* plan, double* df) {
  return guarded([&] { *given(df, "df") = core_of(plan).df(); });
}

priorci_status priorci_plan_apply(const priorci_plan* plan, const double* estimates,
                                  const double* sigma, size_t count, double* low, double* high) {
  return guarded([&] {
    require(core_of(plan).has_covariance(),
            "this plan has no covariance, so each row must bring its own: use "
            "priorci_plan_apply_se or priorci_plan_apply_covariance");
    fill(plan->core, {estimates, array(sigma, count, "sigma"), 1, count}, {}, low, high);
  });
}

priorci_status priorci_plan_apply_se(const priorci_plan* plan, const double* estimates,
                                     const double* se, size_t count, double* low, double* high) {
  return apply_by_row(plan, estimates, {se, false}, count, low, high);
}

priorci_status priorci_plan_apply_covariance(const priorci_plan* plan, const double* estimates,
                                             const double* covariance, size_t count, double* low,
                                             double* high) {
  return apply_by_row(plan, estimates, {covariance, true}, count, low, high);
}
