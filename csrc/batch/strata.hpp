// A target whose variance is a sum over strata, each estimated on its own df
// (docs/method/unequal_variances.md).
#pragma once

#include <cstddef>

namespace priorci::batch {

// One stratum's covariance of a target and of the part u that the belief removes from it.
struct Stratum {
  double target, shared, removed, df;
};

struct Combined {
  double target, removed;  // the two variances
  double df;               // Satterthwaite's
  double rho;              // the lower confidence limit
};

// Adds up the strata. The log odds of rho squared are lowered by at least `least_margin`.
Combined combine(const Stratum* strata, std::size_t count, double least_margin);

// Returns the chance that chi-square on a whole number of df exceeds x.
double chi_square_tail(long df, double x);

}  // namespace priorci::batch
