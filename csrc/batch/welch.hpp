// Intervals that each have their own df: a rule for sigma known, from a table over rho, with b and
// s multiplied by kappa. That is the t critical value over the normal one.
#pragma once

#include <cstddef>

#include "plan/plan.hpp"

namespace priorci::batch {

// Each array has `count` values.
struct WelchInputs {
  std::size_t count;
  const double *estimate, *error, *statistic, *rho, *df;
};

// Computes the ends, and each kappa. `table` must be a plan with a table for sigma known.
void fill_welch_intervals(const Plan& table, const WelchInputs& in, double* low, double* high,
                          double* kappa);

}  // namespace priorci::batch
