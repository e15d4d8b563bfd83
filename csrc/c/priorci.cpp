// The C interface. No exception and no null pointer gets past it.
#include "priorci.h"

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <memory>
#include <new>
#include <vector>

#include "batch/groups.hpp"
#include "integrals/coverage.hpp"
#include "integrals/extremes.hpp"
#include "integrals/over_gamma.hpp"
#include "plan/exported.hpp"
#include "plan/making.hpp"
#include "rule/apply.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "score/proportions.hpp"
#include "search/optimise.hpp"

struct priorci_problem {
  std::shared_ptr<const priorci::Problem> core;
};

struct priorci_rule {
  priorci::Rule core;
};

struct priorci_plan {
  const priorci::Plan core;
};

namespace {

using namespace priorci;

thread_local char last_error[512];

priorci_status fail(priorci_status status, const char* text) noexcept {
  std::snprintf(last_error, sizeof last_error, "%s", text);
  return status;
}

template <class Work>
priorci_status guarded(const Work& work) noexcept {
  try {
    work();
    return PRIORCI_OK;
  } catch (const std::invalid_argument& error) {
    return fail(PRIORCI_INVALID_ARGUMENT, error.what());
  } catch (const ConvergenceError& error) {
    return fail(PRIORCI_NOT_CONVERGED, error.what());
  } catch (const std::bad_alloc&) {
    return fail(PRIORCI_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return fail(PRIORCI_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(PRIORCI_INTERNAL_ERROR, "unknown error");
  }
}

template <class Value>
Value* given(Value* pointer, const char* name) {
  require(pointer != nullptr, name, " is a null pointer");
  return pointer;
}

template <class Value>
Value* array(Value* pointer, std::size_t count, const char* name) {
  // This catches a negative count that was converted to size_t.
  constexpr std::size_t kLongest = PTRDIFF_MAX / (sizeof(double) * limits::kCells);
  require(count <= kLongest, "count is ", count, ", more than any array can hold");
  return count == 0 ? pointer : given(pointer, name);
}

std::vector<double> copy(const double* values, std::size_t count, std::size_t most,
                         const char* name) {
  require(count <= most, "there may be at most ", most, " ", name, ", not ", count);
  return {given(values, name), values + (values ? count : 0)};
}

// Returns a copy of a matrix that has at least one row, and at most `most_rows`.
Matrix matrix(const double* values, std::size_t rows, std::size_t columns, std::size_t most_rows,
              const char* name) {
  require(rows >= 1 && rows <= most_rows, name, " must have from 1 to ", most_rows, " rows, not ",
          rows);
  return {rows, columns, copy(values, rows * columns, SIZE_MAX, name)};
}

priorci_plan* new_handle(Plan plan) {
  simd::routines();  // Choosing them allocates memory, which applying the plan must not.
  return new priorci_plan{std::move(plan)};
}

// Returns the options, or the defaults for a null pointer.
priorci_options checked_options(const priorci_options* options) {
  if (options == nullptr) return priorci_default_options();
  require(options->size == sizeof(priorci_options), "the options have the size ", options->size,
          ", not ", sizeof(priorci_options),
          ": start from priorci_default_options, with this library's header");
  return *options;
}

const Plan& core_of(const priorci_plan* plan) { return given(plan, "plan")->core; }

const char* text_at(const std::vector<std::string>& texts, std::size_t index, const char* what) {
  require(index < texts.size(), "the plan has no ", what, " ", index, ": it has ", texts.size());
  return texts[index].c_str();
}

struct Rows {
  simd::Experiments experiments;
  Spread spread;
};

// `errors` are of that kind, which must be the one that the plan takes.
Rows rows_for(const priorci_plan* plan, const double* estimates, priorci_errors kind,
              const double* errors, std::size_t count) {
  static constexpr double kOne = 1;
  const bool is_matrix = kind == PRIORCI_COVARIANCE;
  if (kind == PRIORCI_SIGMA) {
    require(core_of(plan).has_covariance(),
            "this plan has no covariance, so each row must bring its own: use "
            "priorci_plan_apply_se or priorci_plan_apply_covariance, or for p-values PRIORCI_SE or "
            "PRIORCI_COVARIANCE");
    return {{array(estimates, count, "estimates"), array(errors, count, "sigma"), 1, count}, {}};
  }
  require(kind == PRIORCI_SE || is_matrix, "kind is not one of priorci_errors");
  require(!core_of(plan).has_covariance(),
          "this plan has one covariance, and its rules serve no other: use priorci_plan_apply, or "
          "for p-values PRIORCI_SIGMA, or export a plan that was made with none");
  return {{array(estimates, count, "estimates"), &kOne, 0, count},
          {array(errors, count, is_matrix ? "covariance" : "se"), is_matrix}};
}

priorci_status apply_plan(const priorci_plan* plan, const double* estimates, priorci_errors kind,
                          const double* errors, std::size_t count, double* low, double* high) {
  return guarded([&] {
    const Rows rows = rows_for(plan, estimates, kind, errors, count);
    const Plan& core = plan->core;
    core.apply(rows.experiments, rows.spread,
               {array(low, count, "low"), array(high, count, "high")});
    for (std::size_t i = 0; core.is_logarithmic && i < count * core.intervals; ++i) {
      low[i] = std::exp(low[i]), high[i] = std::exp(high[i]);
    }
  });
}

}  // namespace

const char* priorci_version(void) { return PRIORCI_VERSION_TEXT; }

const char* priorci_last_error(void) { return last_error; }

priorci_status priorci_problem_create(const double* loadings, const double* scales, size_t count,
                                      double df, double confidence, priorci_problem** problem) {
  return guarded([&] {
    *given(problem, "problem") = nullptr;
    const auto rho = copy(loadings, count, limits::kCells, "loadings");
    const auto v = copy(scales, count == 1 ? 2 : count, limits::kCells, "scales");
    *problem = new priorci_problem{std::make_shared<const Problem>(rho, v, df, confidence)};
  });
}

void priorci_problem_destroy(priorci_problem* problem) { delete problem; }

priorci_status priorci_problem_critical_value(const priorci_problem* problem,
                                              double* critical_value) {
  return guarded([&] {
    *given(critical_value, "critical_value") = given(problem, "problem")->core->critical_value();
  });
}

priorci_status priorci_rule_create(const priorci_problem* problem, const double* knots,
                                   const double* b, const double* s, size_t count,
                                   priorci_rule** rule) {
  return guarded([&] {
    *given(rule, "rule") = nullptr;
    constexpr std::size_t kMost = limits::kKnots;
    const auto x = copy(knots, count, kMost, "knots");
    auto made = Rule::from_knots(given(problem, "problem")->core, x, copy(b, count, kMost, "b"),
                                 copy(s, count, kMost, "s"));
    prepare_tables(made);
    *rule = new priorci_rule{std::move(made)};
  });
}

priorci_status priorci_rule_optimize(const priorci_problem* problem, double lam, double max_loss,
                                     priorci_rule** rule) {
  return guarded([&] {
    *given(rule, "rule") = nullptr;
    require(lam >= 0 && lam <= search::kLargestLambda, "lam must be from 0 to 1e6, not ", lam);
    search::Tuning tuning{lam, std::nullopt};
    if (max_loss != HUGE_VAL) {
      require(max_loss > 0 && max_loss <= 1,
              "max_loss must be over 0 and at most 1, or INFINITY for no cap, not ", max_loss);
      tuning.max_loss = max_loss;
    }
    Rule found = search::optimise(given(problem, "problem")->core, tuning);
    prepare_tables(found);
    *rule = new priorci_rule{std::move(found)};
  });
}

void priorci_rule_destroy(priorci_rule* rule) { delete rule; }

priorci_status priorci_rule_min_coverage(const priorci_rule* rule, double* coverage,
                                         double* gamma) {
  return guarded([&] {
    given(coverage, "coverage");
    given(gamma, "gamma");
    const Curve::Point lowest = lowest_coverage(given(rule, "rule")->core);
    *coverage = lowest.value;
    *gamma = lowest.gamma;
  });
}

priorci_status priorci_rule_coverage(const priorci_rule* rule, const double* gamma, size_t count,
                                     double tolerance, double* coverage) {
  return guarded([&] {
    priorci::coverage(given(rule, "rule")->core, array(gamma, count, "gamma"), count, tolerance,
                      array(coverage, count, "coverage"));
  });
}

priorci_status priorci_rule_scaled_volume(const priorci_rule* rule, const double* gamma,
                                          size_t count, double* volume) {
  return guarded([&] {
    scaled_volume(given(rule, "rule")->core, array(gamma, count, "gamma"), count,
                  array(volume, count, "volume"));
  });
}

priorci_status priorci_rule_apply(const priorci_rule* rule, const double* estimates,
                                  const double* sigma, size_t count, double* low, double* high) {
  return guarded([&] {
    apply(given(rule, "rule")->core.form(),
          {array(estimates, count, "estimates"), array(sigma, count, "sigma"), 1, count},
          {array(low, count, "low"), array(high, count, "high")});
  });
}

priorci_status priorci_plan_load(const void* bytes, size_t size, priorci_plan** plan) {
  return guarded([&] {
    *given(plan, "plan") = nullptr;
    *plan =
        new_handle(read_plan(static_cast<const unsigned char*>(array(bytes, size, "bytes")), size));
  });
}

priorci_options priorci_default_options(void) {
  return {sizeof(priorci_options), 0.95, 0.1, HUGE_VAL, 0};
}

priorci_status priorci_plan_make(const double* targets, size_t intervals,
                                 const double* restrictions, const double* values,
                                 size_t restriction_count, size_t coefficients,
                                 const double* covariance, const priorci_options* options,
                                 priorci_plan** plan) {
  return guarded([&] {
    *given(plan, "plan") = nullptr;
    const priorci_options chosen = checked_options(options);
    require(coefficients >= 1 && coefficients <= limits::kCoefficients, "there must be from 1 to ",
            limits::kCoefficients, " coefficients, not ", coefficients);
    Question question{matrix(targets, intervals, coefficients, limits::kIntervals, "targets"),
                      matrix(restrictions, restriction_count, coefficients, limits::kCoefficients,
                             "restrictions"),
                      std::vector<double>(restriction_count),
                      Matrix{},
                      chosen.df,
                      chosen.confidence,
                      chosen.max_loss,
                      chosen.simultaneous != 0};
    if (values != nullptr) question.believed.assign(values, values + restriction_count);
    if (covariance != nullptr)
      question.covariance =
          matrix(covariance, coefficients, coefficients, coefficients, "covariance");
    *plan = new_handle(make_plan(question));
  });
}

priorci_status priorci_plan_create(const double* targets, size_t intervals,
                                   const double* restrictions, const double* values,
                                   size_t restriction_count, size_t coefficients,
                                   const double* covariance, double df, double confidence,
                                   double max_loss, priorci_plan** plan) {
  const priorci_options options{sizeof options, confidence, max_loss, df, 0};
  const priorci_status status =
      guarded([&] { *given(plan, "plan") = nullptr, given(covariance, "covariance"); });
  if (status != PRIORCI_OK) return status;
  return priorci_plan_make(targets, intervals, restrictions, values, restriction_count,
                           coefficients, covariance, &options, plan);
}

priorci_status priorci_groups(const double* estimates, const double* se, size_t count,
                              const priorci_options* options, double* low, double* high,
                              double* p) {
  return guarded([&] {
    const priorci_options chosen = checked_options(options);
    const batch::Groups groups{
        count, 1, array(estimates, count, "estimates"), array(se, count, "se"), nullptr, nullptr};
    batch::GroupIntervals out{};
    out.low = array(low, count, "low"), out.high = array(high, count, "high"), out.p = p;
    batch::Pooled pooled;
    batch::fill_intervals(groups, chosen.df, chosen.confidence, chosen.max_loss,
                          chosen.simultaneous != 0, out, &pooled);
  });
}

void priorci_plan_destroy(priorci_plan* plan) { delete plan; }

priorci_status priorci_plan_price(const priorci_plan* plan, size_t interval, double* rho,
                                  double* if_right, double* at_worst) {
  return guarded([&] {
    given(rho, "rho");
    given(if_right, "if_right");
    given(at_worst, "at_worst");
    const Price price = core_of(plan).price(interval);
    *rho = price.rho;
    *if_right = price.if_right;
    *at_worst = price.at_worst;
  });
}

priorci_status priorci_plan_shape(const priorci_plan* plan, size_t* coefficients,
                                  size_t* intervals) {
  return guarded([&] {
    *given(coefficients, "coefficients") = core_of(plan).names.size();
    *given(intervals, "intervals") = core_of(plan).labels.size();
  });
}

priorci_status priorci_plan_name(const priorci_plan* plan, size_t coefficient, const char** name) {
  return guarded(
      [&] { *given(name, "name") = text_at(core_of(plan).names, coefficient, "coefficient"); });
}

priorci_status priorci_plan_label(const priorci_plan* plan, size_t interval, const char** label) {
  return guarded(
      [&] { *given(label, "label") = text_at(core_of(plan).labels, interval, "interval"); });
}

priorci_status priorci_plan_confidence(const priorci_plan* plan, double* confidence) {
  return guarded([&] { *given(confidence, "confidence") = core_of(plan).confidence; });
}

priorci_status priorci_plan_scope(const priorci_plan* plan, priorci_scope* scope) {
  return guarded([&] { *given(scope, "scope") = static_cast<priorci_scope>(core_of(plan).scope); });
}

priorci_status priorci_plan_df(const priorci_plan* plan, double* df) {
  return guarded([&] { *given(df, "df") = core_of(plan).df; });
}

priorci_status priorci_plan_apply(const priorci_plan* plan, const double* estimates,
                                  const double* sigma, size_t count, double* low, double* high) {
  return apply_plan(plan, estimates, PRIORCI_SIGMA, sigma, count, low, high);
}

priorci_status priorci_plan_apply_se(const priorci_plan* plan, const double* estimates,
                                     const double* se, size_t count, double* low, double* high) {
  return apply_plan(plan, estimates, PRIORCI_SE, se, count, low, high);
}

priorci_status priorci_plan_apply_covariance(const priorci_plan* plan, const double* estimates,
                                             const double* covariance, size_t count, double* low,
                                             double* high) {
  return apply_plan(plan, estimates, PRIORCI_COVARIANCE, covariance, count, low, high);
}

priorci_status priorci_plan_apply_proportions(const priorci_plan* plan, const double* events,
                                              const double* trials, priorci_scale scale,
                                              size_t count, double* low, double* high, double* p) {
  return guarded([&] {
    const Plan& core = core_of(plan);
    require(!core.has_covariance(),
            "this plan has one covariance, but proportions bring their own: make it with none");
    require(scale == PRIORCI_DIFFERENCE || scale == PRIORCI_RATIO || scale == PRIORCI_ODDS_RATIO,
            "scale is not one of priorci_scale");
    const score::Link links[] = {score::Link::kIdentity, score::Link::kLogarithm,
                                 score::Link::kLogit};
    score::apply_proportions(core, links[scale], array(events, count, "events"),
                             array(trials, count, "trials"), count, array(low, count, "low"),
                             array(high, count, "high"), p);
    for (std::size_t i = 0; scale != PRIORCI_DIFFERENCE && i < count * core.intervals; ++i) {
      low[i] = std::exp(low[i]), high[i] = std::exp(high[i]);
    }
  });
}

priorci_status priorci_plan_p_values(const priorci_plan* plan, const double* estimates,
                                     priorci_errors kind, const double* errors, size_t count,
                                     double* p) {
  return guarded([&] {
    const Rows rows = rows_for(plan, estimates, kind, errors, count);
    simd::Outputs outputs;
    outputs.p_value = array(p, count, "p");
    plan->core.apply(rows.experiments, rows.spread, outputs);
  });
}
