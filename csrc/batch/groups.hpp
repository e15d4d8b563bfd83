// Independent estimates that are believed to be of the same thing (docs/method/subgroups.md).
#pragma once

#include <cstddef>

namespace priorci::batch {

// Each array has a value for each group. A group is absent unless its estimate is finite and its
// error is positive and finite.
struct Groups {
  std::size_t count, sets;
  const double *estimates, *errors;
  const double* dfs;  // of each error, or null if they are taken as known
  const int* set_of;  // The belief is within each set. Null means that there is one.
};

// What the groups of one set say together.
struct Pooled {
  double estimate, error;  // of their weighted mean
  double count;            // of those that are present
  double cochran;          // his Q
  double welch;            // the sum of (1 - w / W)^2 / df, from which his F test has its df
};

// Computes each group's statistic x and its rho, which are NaN if it is absent, and fills `pooled`
// for each set. With `dfs`, rho is its lower confidence limit.
void reduce(const Groups& groups, double* statistic, double* rho, Pooled* pooled);

// Where the results for each group go. Any may be null.
struct GroupIntervals {
  double *low, *high, *p, *standard_low, *standard_high, *standard_p, *rho, *statistic;
};

// Computes the intervals and the p-values for 0. Each set is a family if they are simultaneous.
// `df` is that of a sigma which all the errors share, and must be infinite if they have their own.
void fill_intervals(const Groups& groups, double df, double confidence, double max_loss,
                    bool is_simultaneous, const GroupIntervals& out, Pooled* pooled);

}  // namespace priorci::batch
