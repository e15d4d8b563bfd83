// Score intervals and statistics for proportions and counts with blocks, covariates or pooling.
// Each restricted fit starts from the one before it (docs/method/counts.md).
#pragma once

#include "score/cells.hpp"
#include "score/regression.hpp"

namespace priorci::score {

// One experiment's regression, and what is asked of it.
struct AdjustedCounts {
  Counts counts;
  Vector fitted, smoothed;  // the coefficients of the two fits
  std::size_t intervals;
  const double* targets;      // [interval][coefficient]
  const double* dispersions;  // [interval]
  bool is_corrected;          // as for `CellCounts`
};

// These two are as in cells.hpp. `sizes` has the sum of the sizes of each target's weights on the
// cells.
void fill_intervals(const AdjustedCounts& counts, const SmoothedArrays& smoothed,
                    const Rules& rules, const double* critical_values, const double* kappas,
                    const double* sizes, const IntervalArrays& out);
void fill_statistics(const AdjustedCounts& counts, const double* errors, const double* nulls,
                     std::size_t count, double* out);

}  // namespace priorci::score
