// The plain data of a batch in which each interval has its own contrast rule (docs/method.md,
// "Several restrictions").
#pragma once

#include <cstddef>

namespace priorci::simd {

struct RuleForm;

// Each of these is [row][target], or null if it is not wanted.
struct OwnOutputs {
  double *low, *high, *center, *half_width, *statistic, *estimate, *error, *rho;
};

struct Targets {
  int coefficients, count;
  const double* weights;  // [target][coefficient]
};

// With one covariance for all rows, each target's x is a fixed function of the coefficients.
struct SharedCovariance {
  const double* statistics;  // [target][coefficient]: these weights, less the offset, over sigma
  const double *offsets, *errors, *rho;
  const RuleForm* rules;
};

// Rules as a function of rho. On a stretch, at the share t of the way along it,
// b = b0 + t b1  and  s = s0 + t s1 + t (1 - t) s2,  each of the five a cubic on each piece.
struct RhoTable {
  static constexpr int kCubics = 5;

  int stretches, pieces;
  const double* edges;  // outside them the interval is the standard one
  const int* places;    // each stretch's in `cubics`, or -1 if it is not built yet
  const double* knots;
  const double* cubics;  // [place][piece][kCubics][4]
  double critical_value;
};

struct RowCovariances {
  const double* spread;  // [row][coefficient] standard errors, or [row][coefficient][coefficient]
  bool is_matrix;
  int restrictions;
  const double *weights, *believed;  // [restriction][coefficient], and [restriction]
  RhoTable table;
};

// The doubles of scratch space that either loop may use.
static constexpr std::size_t scratch_size(std::size_t p, std::size_t restrictions, bool is_matrix) {
  return 8 * (2 * p + (is_matrix ? p * p : p) + restrictions * (p + 1));
}

}  // namespace priorci::simd
