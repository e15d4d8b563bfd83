// Reduces each experiment of a batch to one contrast's problem for each target. Its cells are
// independent, and any of them may be absent (docs/method/subgroups.md).
#pragma once

#include <cstddef>

namespace priorci::batch {

// Each target is a weighted sum of a few cells. The arrays are [interval][term].
struct Targets {
  std::size_t intervals, terms;
  const int* cells;
  const double* weights;
};

struct CellQuestion {
  std::size_t cells;
  Targets targets;
  // The contrasts that are believed to be 0, as [restriction][cell]. If this is null, the belief is
  // that two factors do not interact, and the first, which changes fastest, has `first_levels`.
  const double* belief;
  std::size_t restrictions, first_levels;
  // Targets that are so far apart are the same contrast, at other levels of the other factor.
  std::size_t period;
};

// Each array is [experiment][cell].
struct CellEstimates {
  std::size_t experiments;
  const double* means;
  const double* errors;  // A cell is absent unless its error is positive and finite.
  const double* dfs;     // Of each error, or null if they are taken as known.
  // Each cell's own variance over its squared error, or null. The errors then only weigh the
  // belief.
  const double* factors;
};

// Each array is [experiment][interval], and is NaN where a target needs an absent cell. With
// estimated errors, `df` is Welch's, `rho` is its lower confidence limit, and `plain_rho` is its
// value at the errors that weigh the belief.
struct Reduced {
  double *estimate, *error, *statistic, *rho, *df, *plain_rho;
};

// Computes the reduction. Where cells are absent, it uses the part of the belief that needs none.
void reduce(const CellQuestion& question, const CellEstimates& estimates, const Reduced& out);

}  // namespace priorci::batch
