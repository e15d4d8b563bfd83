// What the reduction of one experiment shares with each kind of belief.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "batch/strata.hpp"

namespace priorci::batch {

// One experiment's cells. The errors are over `unit`, so that no square can overflow. An absent
// cell has a mean and an error of 0.
struct Experiment {
  std::vector<double> means, errors;
  double unit = 0;
  const double *dfs = nullptr, *factors = nullptr;  // as for `CellEstimates`

  void read(const double* given_means, const double* given_errors) {
    unit = 0;
    for (std::size_t j = 0; j < means.size(); ++j) {
      const bool is_present =
          given_errors[j] > 0 && std::isfinite(given_errors[j] + given_means[j]);
      errors[j] = is_present ? given_errors[j] : 0;
      means[j] = is_present ? given_means[j] : 0;
      unit = std::max(unit, errors[j]);
    }
    for (double& error : errors) error = error > 0 ? error / unit : 0;
  }

  // Returns a cell's own variance over its squared error.
  double factor(std::size_t cell) const { return factors ? factors[cell] : 1; }

  // Returns the cell's stratum, from its parts of a target's error and of the removed error.
  Stratum stratum(std::size_t cell, double target, double removed) const {
    const double f = factor(cell);
    return {f * target * target, f * target * removed, f * removed * removed, dfs[cell]};
  }
};

// One target, all of whose cells are present.
struct Target {
  const int* cells;
  const double* weights;
  std::size_t terms;
  double variance;
};

// The part u that the belief removes from a target's estimate: its variance, and its value.
struct Removed {
  double variance, value;
};

}  // namespace priorci::batch
