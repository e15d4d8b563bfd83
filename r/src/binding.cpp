// The one call from R into the core's C interface. It is C++ only so that R links the C++ runtime.
//
// An R error unwinds without running any clean-up. So everything that R could refuse is done before
// the plan is made, and the plan is destroyed before a failure is reported.
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <priorci.h>

namespace {

enum Column { kLow, kHigh, kPValue, kRho, kIfRight, kAtWorst, kColumns };

// Returns a matrix with a row for each target, and those columns. `targets` and `restrictions` have
// a column for each contrast, which is the order in which the core reads its rows.
SEXP intervals(SEXP estimates, SEXP covariance, SEXP targets, SEXP restrictions, SEXP values,
               SEXP df, SEXP level, SEXP max_loss) {
  const int coefficients = Rf_length(estimates), count = Rf_ncols(targets);
  if (Rf_nrows(targets) != coefficients || Rf_nrows(restrictions) != coefficients ||
      Rf_nrows(covariance) != coefficients || Rf_ncols(covariance) != coefficients ||
      Rf_length(values) != Rf_ncols(restrictions)) {
    Rf_error("the shapes of the estimates, their covariance and the contrasts do not match");
  }
  SEXP result = PROTECT(Rf_allocMatrix(REALSXP, count, kColumns));
  double* const start = REAL(result);
  const auto column = [&](Column which) { return start + which * count; };
  const double *row = REAL(estimates), sigma = 1;

  priorci_plan* plan = nullptr;
  priorci_status status = priorci_plan_create(
      REAL(targets), count, REAL(restrictions), REAL(values), Rf_length(values), coefficients,
      REAL(covariance), Rf_asReal(df), Rf_asReal(level), Rf_asReal(max_loss), &plan);
  if (status == PRIORCI_OK) {
    status = priorci_plan_apply(plan, row, &sigma, 1, column(kLow), column(kHigh));
  }
  if (status == PRIORCI_OK) {
    status = priorci_plan_p_values(plan, row, PRIORCI_SIGMA, &sigma, 1, column(kPValue));
  }
  for (int i = 0; i < count && status == PRIORCI_OK; ++i) {
    status =
        priorci_plan_price(plan, i, column(kRho) + i, column(kIfRight) + i, column(kAtWorst) + i);
  }
  priorci_plan_destroy(plan);
  UNPROTECT(1);
  if (status != PRIORCI_OK) Rf_errorcall(R_NilValue, "%s", priorci_last_error());
  return result;
}

const R_CallMethodDef kRoutines[] = {{"intervals", reinterpret_cast<DL_FUNC>(&intervals), 8},
                                     {nullptr, nullptr, 0}};

}  // namespace

extern "C" void R_init_priorci(DllInfo* library) {
  R_registerRoutines(library, nullptr, kRoutines, nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
  R_forceSymbols(library, TRUE);
}
