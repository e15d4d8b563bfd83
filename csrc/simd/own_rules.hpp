// The plain data of a batch in which each interval has its own contrast rule
// (docs/method/families.md, "Several restrictions").
#pragma once

#include <cstddef>

namespace priorci::simd {

struct RuleForm;

// The most by which a covariance may be asymmetric, in a correlation. A sandwich of ill-conditioned
// matrices, as for a year and its square, loses this much.
constexpr double kAsymmetry = 1e-2;

// Where the results go. Each is [row][interval], or null if it is not wanted. Where one rule makes
// all of a row's intervals, the row has one statistic, and the last three are not written.
struct Outputs {
  double *low = nullptr, *high = nullptr, *center = nullptr, *half_width = nullptr;
  double *statistic = nullptr, *estimate = nullptr, *error = nullptr, *rho = nullptr;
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

// Least squares for many responses on one design.
struct Projection {
  int runs, rank, cells;
  const double* basis;  // [rank][run]: orthonormal, and spanning the design
  const double* means;  // [cell][rank]: the adjusted means of each vector of the basis
};

// Returns how many vectors of scratch space apply_by_row uses, for p coefficients. apply_shared
// uses p.
static constexpr std::size_t by_row_scratch(std::size_t p, std::size_t restrictions,
                                            bool is_matrix) {
  return 2 * p + (is_matrix ? p * p : p) + restrictions * (p + 1);
}

}  // namespace priorci::simd
