// The hot loops, compiled once for each instruction set, and the plain data that they work on.
//
// Nothing here or in the loops may be an inline function with external linkage, std:: templates
// included: the linker could keep the AVX-512 copy for every caller.
#pragma once

#include <cstddef>
#include <cstdint>

#include "math/gauss.hpp"
#include "math/kronrod.hpp"
#include "simd/reducing.hpp"
#include "simd/tilt.hpp"

namespace priorci::simd {

constexpr int kBatch = 128;    // signed values of gamma in one call
constexpr int kMostRows = 32;  // values of w in one cell
constexpr int kTerms = 8;      // coefficients in a table's polynomial
constexpr int kSlabSize = 16;  // both the values of S in a slab and its polynomials' coefficients

// Ascending powers of the place in a piece, which runs from -1/2 to 1/2.
struct alignas(64) Polynomial {
  double c[kTerms];
};

// A function from 0 to `units`, as polynomials on equal pieces.
struct EvenPieces {
  const Polynomial* pieces;
  double pieces_per_unit, units;
};

// out += factor * left * right. Each matrix comes with the steps between its rows and its columns.
struct Multiplication {
  std::size_t rows, columns, depth;
  const double* left;
  std::size_t left_row, left_column;
  const double* right;
  std::size_t right_row, right_column;
  double* out;
  std::size_t out_row;
  double factor;
};

// Piece i of Phi's table is centred at (i - kCdfPieces / 2) * kCdfStep.
constexpr int kCdfPieces = 137;
constexpr double kCdfStep = 0.125;

constexpr int kMostSegments = 64;
constexpr int kRibbonTerms = 8;  // powers of S: a strip is cut into ribbons until so few will do

// K for S from low to high, as a function of t = |delta| / S. The sum over the segments of
// weights * min(t, edges) is the piece's number plus the place in it, so uneven pieces whose edges
// lie on the kinks need no search.
struct Strip {
  double low, high, stretch;  // (S - low) * stretch grows by 2 across each ribbon
  int ribbons, pieces, segments;
  const double *edges, *weights;
  const Polynomial* coefficients;  // [ribbon][piece][power of the place in the ribbon]
};

// The strip for each node of a cell; null for one contrast.
struct Strips {
  const Strip* rule[kMostRows][gauss::kNodes];
  const Strip* standard[kMostRows];
};

// What the loops need to know of the loadings.
struct KernelForm {
  double rho;  // the loadings' root mean square
  double inverse_residual;
  const double* cdf;
};

// A cell's nodes: rows in w by Gauss nodes in x, which fill the lanes.
struct Nodes {
  struct Row {
    double w;
    // Each has every factor but the Gauss weight in x. A row with no weight is skipped.
    double weight, even_null, odd_null, derivative_weight;
    double low, high;  // the signed gamma for which the row is not negligible
  };

  double x[gauss::kNodes], b[gauss::kNodes], s[gauss::kNodes];
  Row row[kMostRows];
  int rows;
};

// The values of gamma that one call handles together.
struct Batch {
  double gamma[kBatch];  // rising, for a cell
  int count;
};

// For one gamma, sums over the rows at each node in x.
struct alignas(64) Sums {
  double value[gauss::kNodes], even_null[gauss::kNodes], odd_null[gauss::kNodes];
};

// The same for the derivatives in b and s at each node.
struct alignas(64) DerivativeSums {
  double b[gauss::kNodes], s[gauss::kNodes];
  double bb[gauss::kNodes], bs[gauss::kNodes], ss[gauss::kNodes];
};

// The table collapsed at the S of each lane.
constexpr int kSlots = 48;
// K's table with S fixed at each lane's own value, which leaves polynomials in t alone.
struct Collapsed {
  Polynomial rows[kSlots * gauss::kNodes];
};

// Too large for a small stack, so the caller allocates it.
struct DerivativeWork {
  Collapsed in_s, in_ss, in_t, in_st, in_tt;
  DerivativeSums sums[kBatch];
};

// The noncentral t density on `df` degrees of freedom: see kernel/student.hpp.
struct NoncentralForm {
  double df;  // infinite for the normal density
  int pieces;
  const Polynomial *correction, *mean_over_mode;
};

// One Kronrod panel of a line integral. With g the density at psi, and g' its slope, the value is
// the sum of weight * g. Its derivatives in the boundary are the sums of first * g, and of
// second * g + second_slope * g', each times a power of y.
struct LineNodes {
  using Values = double[kronrod::kNodes];
  Values psi, y, weight, first, second, second_slope;  // all but psi and y lack the Kronrod weight
};

// For each member of a batch. A vector's worth of room follows the last.
struct LineSums {
  using Values = double[kBatch + gauss::kNodes];
  Values value, error, first[4], second[7];  // [power of y]
};

// Part of a slab's piece: its coefficients, and the places in it where a panel starts and ends.
struct Stretch {
  const double* coefficients;
  double from, to;
};

// A rule and its problem as plain data. The pointers are those of Rule and Problem, in rule/.
struct RuleForm {
  int intervals, pieces, order;
  bool signs_cancel;  // the contrast's weights sum to zero
  double critical_value;
  const double *breaks, *b, *s, *contrast, *shifts, *scales;
};

// A batch of experiments, with their estimates as [experiment][estimate].
struct Experiments {
  const double *estimates, *sigma;
  std::size_t sigma_stride;  // 0 if one sigma serves all
  std::size_t count;
};

// Does the experiments from `first` to `last`, and returns a fingerprint of their inputs.
using ApplyLoop = std::uint64_t (*)(const RuleForm&, const Experiments&, const Outputs&,
                                    std::size_t first, std::size_t last);

// The hot loops as compiled for one instruction set.
struct Routines {
  const char* name;
  int lanes;
  double (*kernel)(const KernelForm&, const Strip*, double half_width, double delta);
  // These two fill one set of sums for each gamma.
  void (*coverage)(const KernelForm&, const Strips&, double d, const Nodes&, const Batch&, Sums*);
  void (*derivatives)(const KernelForm&, const Strips&, const Nodes&, const Batch&,
                      DerivativeWork&);
  // These two do one panel of a line integral, for each noncentrality in the batch.
  void (*line_sums)(const NoncentralForm&, const LineNodes&, const Batch&, LineSums&);
  void (*line_moments)(const NoncentralForm&, const LineNodes&, const Batch&, LineSums&);
  // One panel of the halving recursion, for each S. Returns the largest error estimate.
  double (*convolve)(const Stretch&, const Stretch&, double from, double to,
                     const double* half_widths, double* out);
  // The loop for that many intervals, or null if there is none.
  ApplyLoop (*apply)(int intervals);
  // These two do the rows from `first` to `last`, and return a fingerprint of their inputs.
  std::uint64_t (*apply_shared)(const Targets&, const SharedCovariance&, const Experiments&,
                                const Outputs&, std::size_t first, std::size_t last,
                                double* scratch);
  std::uint64_t (*apply_by_row)(const Targets&, const RowCovariances&, const Experiments&,
                                const Outputs&, std::size_t first, std::size_t last,
                                double* scratch);

  // The closed form's b and s, for each rho and x.
  void (*tilted_ends)(const TiltForm&, const double* rho, const double* x, std::size_t count,
                      double* b, double* s);
  // One edge. `last_place` is NaN at first, and then keeps the root as a start for a nearby x.
  double (*tilted_edge)(const TiltForm&, double rho, double x, double& last_place);
  // Replaces the tail beyond each |T| by the p-value over the level.
  void (*tilted_shares)(const TiltForm&, const Statistics&, double* tails);
  // The quantiles against which each T is tested, in its own tail and in the other.
  void (*tilted_quantiles)(const TiltForm&, const Statistics&, double* nearer, double* farther);
  // The table's value at each |t|. Past its end the result means nothing.
  void (*look_up)(const EvenPieces&, const double* t, std::size_t count, double* out);
  void (*add_product)(const Multiplication&);
  // Each row's means and the length of its residuals. It uses runs + rank vectors of scratch space.
  void (*project)(const Projection&, const double* responses, std::size_t first, std::size_t last,
                  double* scratch, double* means, double* residual_lengths);
};

// Returns the best set that the processor has, or the one that the variable PRIORCI_SIMD names.
const Routines& routines();

}  // namespace priorci::simd
