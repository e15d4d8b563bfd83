// Dense linear algebra for the small matrices of the search and of a plan. Matrices go by rows.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace priorci {

// Returns the inner product. Four sums are kept side by side, which a processor can overlap.
inline double dot(const double* a, const double* b, std::size_t count) {
  double sums[4]{};
  std::size_t i = 0;
  for (; i + 4 <= count; i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < count; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

// Adds `factor` times one vector to another.
inline void add_multiple(double* to, double factor, const double* from, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) to[i] += factor * from[i];
}

struct Eigensystem {
  std::vector<double> values;   // in no particular order
  std::vector<double> vectors;  // orthonormal, with one in each row
};

// Returns the eigenvalues and eigenvectors of a symmetric matrix, by Householder's reduction to
// tridiagonal form and then the implicit QR algorithm (Golub and Van Loan, section 8.3).
Eigensystem symmetric_eigensystem(std::vector<double> matrix, std::size_t size);

// Returns the non-negative weights whose combination of the `vectors`, which are rows as long as
// the target, is nearest to the target (Lawson and Hanson, chapter 23). Returns nothing if rounding
// makes the method cycle.
std::optional<std::vector<double>> non_negative_least_squares(const std::vector<double>& vectors,
                                                              const std::vector<double>& target);

}  // namespace priorci
