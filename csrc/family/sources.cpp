#include "family/sources.hpp"

#include <algorithm>
#include <cmath>

#include "math/linear.hpp"

namespace priorci {
namespace {

constexpr double kImplied =
    1e-6;                        // An estimate with less variance left is a combination of others.
constexpr double kAlike = 1e-7;  // Loadings that differ by less differ only by rounding.

// Returns whether the first row comes after the second in the dictionary's order.
bool is_after(const double* a, const double* b, std::size_t count) {
  for (std::size_t k = 0; k < count; ++k) {
    if (std::abs(a[k] - b[k]) > kAlike) return a[k] > b[k];
  }
  return false;
}

}  // namespace

// Each pivot is the estimate whose loadings so far come last in the dictionary's order. Ties go by
// what is left of its correlations, and any that remain are nearly always symmetries of the design.
Matrix canonical_sources(const Matrix& correlations) {
  const std::size_t count = correlations.rows;
  Matrix left = correlations, keys{count, count + 2};  // A key is the loadings, and then two sums.
  std::vector<double> signs(count);                    // 0 until a row has its first loading
  std::size_t rank = 0;
  for (;; ++rank) {
    check_interrupt();
    std::size_t pivot = count;
    for (std::size_t i = 0; i < count; ++i) {
      double* sums = keys[i] + rank;
      sums[0] = sums[1] = 0;
      if (left[i][i] <= kImplied) continue;
      sums[0] = dot(left[i], left[i], count);
      for (std::size_t j = 0; j < count; ++j) sums[1] += std::abs(left[i][j]);
      if (pivot == count || is_after(keys[i], keys[pivot], rank + 2)) pivot = i;
    }
    if (pivot == count) break;
    std::vector<double> column(left[pivot], left[pivot] + count);
    const double size = std::copysign(std::sqrt(column[pivot]), signs[pivot]);
    for (double& loading : column) loading /= size;
    for (std::size_t i = 0; i < count; ++i) {
      if (signs[i] == 0 && std::abs(column[i]) > kAlike) signs[i] = std::copysign(1.0, column[i]);
      keys[i][rank] = signs[i] * column[i];
      if (column[i] != 0) add_multiple(left[i], -column[i], column.data(), count);
    }
  }
  Matrix sources{count, rank};
  for (std::size_t i = 0; i < count; ++i) {
    add_multiple(sources[i], 1 / std::sqrt(dot(keys[i], keys[i], rank)), keys[i], rank);
  }
  return sources;
}

}  // namespace priorci
