// The calls from R into the core: to reduce a question, to serve a family, and to serve groups.
//
// An R error unwinds without running any clean-up. So each result is allocated before the work, and
// a failure is reported only once the work's own objects are gone.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <memory>
#include <vector>

#include "batch/groups.hpp"
#include "integrals/power.hpp"
#include "plan/making.hpp"
#include "runtime/errors.hpp"

// R's headers define macros that the core's names would meet, so they come last.
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>

namespace {

using namespace priorci;
using Values = std::vector<double>;

constexpr double kUsualPower = 0.8;

Values values_of(SEXP vector) { return {REAL(vector), REAL(vector) + Rf_length(vector)}; }

// R's columns are the core's rows.
Matrix rows_of(SEXP columns) {
  return {static_cast<std::size_t>(Rf_ncols(columns)), static_cast<std::size_t>(Rf_nrows(columns)),
          values_of(columns)};
}

// Returns a new matrix, which `fill` is given the start of.
template <class Fill>
SEXP filled(int rows, int columns, const Fill& fill) {
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, rows, columns));
  char failure[512] = "";
  try {
    fill(REAL(result));
  } catch (const std::exception& error) {
    std::snprintf(failure, sizeof failure, "%s", error.what());
  }
  UNPROTECT(1);
  if (*failure) Rf_errorcall(R_NilValue, "%s", failure);
  return result;
}

// Returns a column for each target: its error, rho, and the offset and the weights of its x.
SEXP reduction(SEXP covariance, SEXP targets, SEXP restrictions, SEXP values, SEXP max_loss) {
  const int coefficients = Rf_nrows(targets);
  if (Rf_nrows(restrictions) != coefficients || Rf_nrows(covariance) != coefficients ||
      Rf_ncols(covariance) != coefficients || Rf_length(values) != Rf_ncols(restrictions)) {
    Rf_error("the shapes of the covariance and the contrasts do not match");
  }
  return filled(3 + coefficients, Rf_ncols(targets), [&](double* out) {
    const Plan plan = make_plan({rows_of(targets), rows_of(restrictions), values_of(values),
                                 rows_of(covariance), INFINITY, 0.95, Rf_asReal(max_loss), false});
    for (std::size_t k = 0; k < plan.intervals; ++k) {
      *out++ = plan.errors[k], *out++ = plan.rho[k], *out++ = plan.offsets[k];
      out = std::copy_n(plan.statistics.data() + k * plan.coefficients, plan.coefficients, out);
    }
  });
}

enum Column { kShift, kHalfWidth, kP, kStandardHalfWidth, kStandardP, kPrice, kColumns = 9 };

// Writes the widths, and then the powers, if the belief is right and at worst.
void fill_prices(const Plan& plan, double* out) {
  for (std::size_t k = 0; k < plan.intervals; ++k) {
    const Price price = plan.price(k);
    const ContrastRule& own = (*plan.rules)[k];
    const Rule rule = own.spline(own.problem(plan.rho[k]));
    const double effect = standard_effect(own.df(), plan.standard_values[k], kUsualPower);
    const double figures[] = {std::sqrt(price.if_right), std::sqrt(price.at_worst),
                              power(rule, effect, 0), least_power(rule, effect)};
    for (std::size_t j = 0; j < 4; ++j) out[j * plan.intervals + k] = figures[j];
  }
}

// Returns a row of `Column` for each member of one family, in its own standard errors. If rho is a
// lower limit, the rule is the one for sigma known, scaled to the df.
SEXP family(SEXP t, SEXP x, SEXP rho, SEXP directions, SEXP dfs, SEXP is_limit, SEXP level,
            SEXP max_loss) {
  const int rows = Rf_length(t);
  if (Rf_length(x) != rows || Rf_length(rho) != rows || Rf_ncols(directions) != rows) {
    Rf_error("the shapes of a family's statistics do not match");
  }
  return filled(rows, kColumns, [&](double* out) {
    const std::size_t count = static_cast<std::size_t>(rows);
    const double df = Rf_asReal(dfs), confidence = Rf_asReal(level), cap = Rf_asReal(max_loss);
    require(count <= largest_family(confidence), count,
            " simultaneous intervals are too many: the limit is ", largest_family(confidence));
    const auto on_df = std::make_shared<const Family>(rows_of(directions), df, confidence);
    auto chosen = on_df;
    if (Rf_asLogical(is_limit)) {
      chosen = std::make_shared<const Family>(rows_of(directions), INFINITY, confidence);
    }
    Family::Choice choice = chosen->choose(values_of(rho), cap);
    if (choice.rule->height() == 0) chosen = on_df, choice = on_df->choose({}, 0);
    const Family::Choice standard = on_df->choose({}, 0);
    const double kappa = chosen == on_df ? 1 : standard.standard_value / choice.standard_value;

    Plan plan;
    plan.intervals = count, plan.rho = values_of(rho);
    plan.standard_values.assign(count, choice.standard_value);
    plan.rules =
        std::make_shared<const Rules>(std::vector<Rules::Member>(count, {choice.rule, chosen}));
    plan.rules->all_ends(REAL(rho), REAL(x), count, out + kShift * count, out + kHalfWidth * count);
    for (std::size_t i = 0; i < 2 * count; ++i) out[i] *= kappa;
    const Values kappas(count, kappa), own_dfs(count, df);
    const Scaling scaling{kappas.data(), own_dfs.data()};
    const Statistics statistics{REAL(t), REAL(x), REAL(rho), count};
    plan.rules->all_p_values(statistics, chosen == on_df ? nullptr : &scaling, out + kP * count);
    std::fill_n(out + kStandardHalfWidth * count, count, standard.standard_value);
    Rules(std::vector<Rules::Member>(count, {standard.rule, on_df}))
        .all_p_values(statistics, nullptr, out + kStandardP * count);
    fill_prices(plan, out + kPrice * count);
  });
}

// Returns a row for each group: the fields of GroupIntervals, and then those of its set's Pooled.
// `dfs` is empty if the errors are known, and `set_of` counts from 0.
SEXP groups(SEXP estimates, SEXP errors, SEXP dfs, SEXP set_of, SEXP level, SEXP max_loss,
            SEXP is_simultaneous) {
  const int rows = Rf_length(estimates);
  if (rows == 0 || Rf_length(errors) != rows || Rf_length(set_of) != rows ||
      (Rf_length(dfs) && Rf_length(dfs) != rows)) {
    Rf_error("the shapes of the groups' columns do not match");
  }
  return filled(rows, 13, [&](double* out) {
    const std::size_t count = static_cast<std::size_t>(rows);
    const int* sets = INTEGER(set_of);
    require(*std::min_element(sets, sets + count) >= 0, "a set's number is negative");
    std::vector<batch::Pooled> pooled(
        static_cast<std::size_t>(*std::max_element(sets, sets + count)) + 1);
    const auto column = [&](std::size_t k) { return out + k * count; };
    batch::fill_intervals(
        {count, pooled.size(), REAL(estimates), REAL(errors), Rf_length(dfs) ? REAL(dfs) : nullptr,
         sets},
        INFINITY, Rf_asReal(level), Rf_asReal(max_loss), Rf_asLogical(is_simultaneous),
        {column(0), column(1), column(2), column(3), column(4), column(5), column(6), column(7)},
        pooled.data());
    for (std::size_t i = 0; i < count; ++i) {
      const batch::Pooled& set = pooled[static_cast<std::size_t>(sets[i])];
      std::size_t k = 8;
      for (const double value : {set.estimate, set.error, set.count, set.cochran, set.welch})
        column(k++)[i] = value;
    }
  });
}

const R_CallMethodDef kRoutines[] = {{"groups", reinterpret_cast<DL_FUNC>(&groups), 7},
                                     {"reduction", reinterpret_cast<DL_FUNC>(&reduction), 5},
                                     {"family", reinterpret_cast<DL_FUNC>(&family), 8},
                                     {nullptr, nullptr, 0}};

}  // namespace

extern "C" void R_init_priorci(DllInfo* library) {
  R_registerRoutines(library, nullptr, kRoutines, nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
  R_forceSymbols(library, TRUE);
}
