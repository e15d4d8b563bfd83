// The normal equations of a weighted regression, with one term absorbed (docs/method/counts.md).
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "simd/matrix.hpp"

namespace priorci::score {

using Vector = std::vector<double>;

// The rows are sorted by the absorbed term's groups, and the other columns are sparse and
// independent. The coefficients are those of the groups, and then those of the columns.
struct Design {
  std::size_t rows, groups, columns;
  const int* group_starts;   // in the rows, with one more for the end
  const int* row_starts;     // in the entries, likewise
  const int* entry_columns;  // They rise within a row.
  const double* entries;

  std::size_t size() const { return groups + columns; }

  // Computes each row's value for those coefficients.
  void predict(const double* coefficients, double* out) const;

  // Computes each coefficient's sum of those values of the rows.
  void gather(const double* values, double* out) const;
};

// Where factorising costs little, that is done for every set of weights. Otherwise an earlier
// factor is the preconditioner of conjugate gradients, until they converge slowly. Copies share a
// factor.
class Information {
 public:
  explicit Information(const Design& design);

  Vector weights;  // of the rows. Call `update` after changing them.
  void update();

  // Replaces a vector of sums by the coefficients that solve the equations for it.
  void solve(Vector& values);

 private:
  void factorise();
  void substitute(Vector& values) const;
  bool iterate(Vector& values);
  void multiply(const Vector& in, Vector& out);

  const Design& design_;
  bool keeps_factors_, is_current_ = false;
  Vector totals_;  // of each group's weights
  // Each group's weighted mean of the columns that it has, in the form of the design's rows.
  std::vector<int> mean_starts_, mean_columns_;
  Vector means_;
  std::shared_ptr<const Matrix> factor_;  // Cholesky's, of the columns' information within groups
  Vector of_rows_;
};

}  // namespace priorci::score
