// Reduces targets and a belief of several restrictions to one contrast's problem for each target
// (docs/method/families.md, "Several restrictions").
#pragma once

#include <cstddef>
#include <vector>

#include "simd/matrix.hpp"

namespace priorci {

// With less of its length left, a vector is a combination of the others.
constexpr double kRedundant = 1e-7;

// An orthonormal basis of some rows, by Gram and Schmidt's method.
struct Basis {
  explicit Basis(View rows);

  Matrix vectors;
  Matrix combinations;  // of the rows, which make each vector
  Matrix vanishing;     // the combinations of the rows that come to nothing
};

// The *discrepancies* are the restrictions' estimates less their believed values. A target's
// statistic x is its row of `combinations` times those, over the estimate of sigma.
struct Reduction {
  std::vector<double> errors, rho;  // A target with no variance has 0 for both.
  Matrix directions;                // [target][source], of unit length
  Matrix combinations;              // [target][restriction]
  Matrix whitening;  // from the discrepancies to independent ones, each with the variance sigma^2
};

// `errors` has the error of each target, and then of each restriction, in terms of independent
// standard normal sources.
Reduction reduce(View errors, std::size_t targets);

}  // namespace priorci
