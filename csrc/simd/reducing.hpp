// The plain data for reducing each row of a batch to one contrast's problem for each target
// (docs/method/families.md, "Several restrictions").
#pragma once

#include <cstddef>

namespace priorci::simd {

constexpr double kNoCorrelation = 1e-8;  // A smaller rho is only the rounding of 0.

// The most by which a covariance may be asymmetric, in a correlation. A sandwich of ill-conditioned
// matrices, as for a year and its square, loses this much.
constexpr double kAsymmetry = 1e-2;

// Where the results go. Each is [row][interval], or null if it is not wanted. Where one rule makes
// all of a row's intervals, the row has one statistic, and what follows that is not written.
struct Outputs {
  double *low = nullptr, *high = nullptr, *center = nullptr, *half_width = nullptr;
  double *statistic = nullptr, *estimate = nullptr, *error = nullptr, *rho = nullptr;
  double *p_value = nullptr, null = 0;
};

// Reduced intervals that share a rule. They wait here until there are enough to fill its vectors.
struct Pending {
  static constexpr std::size_t kSize = 192;
  double estimate[kSize], error[kSize], rho[kSize], x[kSize];
  double b[kSize], s[kSize], p_value[kSize];  // `Targets::finish` computes those that are wanted.
  std::size_t count;
};

struct Targets {
  int coefficients, count;
  const double* weights;  // [target][coefficient]
  const int* leaders;     // for each target, the first of the run of targets that have its rule
  void (*finish)(const void* context, int leader, Pending&);
  const void* context;
};

// With one covariance for all rows, each target's x is a fixed function of the coefficients.
struct SharedCovariance {
  const double* statistics;  // [target][coefficient]: these weights, less the offset, over sigma
  const double *offsets, *errors, *rho;
};

struct RowCovariances {
  const double* spread;  // [row][coefficient] standard errors, or [row][coefficient][coefficient]
  bool is_matrix;
  int restrictions;
  const double *weights, *believed;  // [restriction][coefficient], and [restriction]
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
