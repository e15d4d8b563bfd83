// Reduces targets and a belief of several restrictions to one contrast's problem for each target
// (docs/method/families.md, "Several restrictions").
#pragma once

#include <cstddef>
#include <vector>

namespace priorci {

// Contrasts of normal estimates, and what is believed of those. Matrices go by rows.
struct Question {
  std::size_t coefficients;
  std::vector<double> targets;       // [target][coefficient]
  std::vector<double> restrictions;  // [restriction][coefficient]
  std::vector<double> believed;      // the value of each restriction, if the belief is right
  std::vector<double> covariance;    // of the estimates, over sigma squared
};

// For each target, its standard error over sigma, its correlation rho with the belief, and the
// belief's statistic x = (statistics . estimates - offset) / sigma.
struct Reduction {
  std::vector<double> errors, rho, offsets;
  std::vector<double> statistics;  // [target][coefficient]
};

constexpr double kNoCorrelation = 1e-8;  // A smaller rho is only the rounding of 0.

// Returns the reduction, or throws std::invalid_argument with what is wrong with the question. Only
// the covariance of the coefficients that the contrasts use is looked at.
Reduction reduce(const Question& question);

}  // namespace priorci
