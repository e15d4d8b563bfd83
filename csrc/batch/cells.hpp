// Reduces each experiment of a batch to one contrast's problem for each target. Its cells are
// independent, and any of them may be absent (docs/method/tables.md).
#pragma once

#include <cstddef>

namespace priorci::batch {

struct CellQuestion {
  std::size_t cells, intervals, restrictions;
  const double* targets;  // [interval][cell]
  const double* belief;   // [restriction][cell]: these contrasts are believed to be 0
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
// estimated errors, `df` is Welch's and `rho` is its lower confidence limit.
struct Reduced {
  double *estimate, *error, *statistic, *rho, *df;
};

// Computes the reduction. Where cells are absent, it uses the part of the belief that needs none.
void reduce(const CellQuestion& question, const CellEstimates& estimates, const Reduced& out);

}  // namespace priorci::batch
