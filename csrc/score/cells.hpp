// Score intervals and statistics for proportions and counts, where only the cells are fitted. The
// restricted fit is then explicit in its Lagrange multiplier (docs/method/counts.md).
#pragma once

#include <cstddef>

#include "plan/rules.hpp"

namespace priorci::score {

// The scale on which the targets are linear. The first three are for proportions.
enum class Link { kIdentity, kLogarithm, kLogit, kLogRate };

// A batch of experiments with the same targets.
struct CellCounts {
  Link link;
  std::size_t experiments, cells, intervals, terms;
  const int* target_cells;  // [interval][term], or null if the terms are all the cells in order
  const double* weights;    // [interval][term]
  const double *events, *sizes;  // [experiment][cell]; a size is the trials or the exposure
  const double* dispersions;     // [interval]
  bool is_corrected;             // for skewness, as all but some stored results are
};

// What the smoothed fit gives each interval, as [experiment][interval]. An interval whose error is
// NaN gets NaNs.
struct SmoothedArrays {
  const double *estimate, *error, *statistic, *rho;
};

// Where the results go, as [experiment][interval].
struct IntervalArrays {
  double *estimate, *low, *high, *standard_low, *standard_high;
};

// Computes the maximum-likelihood estimates, and the new and the standard intervals.
// `critical_values` has the standard one of each of the rules, and `kappas` the factor on all its
// edges. `places` are as for `Rules::all_ends`.
void fill_intervals(const CellCounts& counts, const SmoothedArrays& smoothed, const Rules& rules,
                    const double* critical_values, const double* kappas, const IntervalArrays& out,
                    const int* places = nullptr);

// Computes the score statistic for each of `count` nulls, which run through [experiment][interval]
// once or several times. `errors` are the smoothed fit's.
void fill_statistics(const CellCounts& counts, const double* errors, const double* nulls,
                     std::size_t count, double* out);

}  // namespace priorci::score
