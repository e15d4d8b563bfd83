// Dense matrices, and their products by the vector loops.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "runtime/parallel.hpp"
#include "simd/routines.hpp"

namespace priorci {

// Part of a matrix, or its transpose. It points into the matrix.
struct View {
  const double* values;
  std::size_t rows, columns, row_step, column_step;

  View transposed() const { return {values, columns, rows, column_step, row_step}; }
  View some_rows(std::size_t first, std::size_t count) const {
    return {values + first * row_step, count, columns, row_step, column_step};
  }
  View some_columns(std::size_t first, std::size_t count) const {
    return transposed().some_rows(first, count).transposed();
  }
};

// Its values go by rows.
struct Matrix {
  std::size_t rows = 0, columns = 0;
  std::vector<double> values = std::vector<double>(rows * columns);

  double* operator[](std::size_t row) { return values.data() + row * columns; }
  const double* operator[](std::size_t row) const { return values.data() + row * columns; }
  View view() const { return {values.data(), rows, columns, columns, 1}; }
};

// Adds `factor` times the product to `out`, whose rows are `out_row` apart. A large product uses
// all the threads, which cannot change the result.
inline void add_product(double* out, std::size_t out_row, double factor, View left, View right) {
  constexpr std::size_t kPart = 128;  // rows, enough to repay packing the right matrix again
  const auto add = [&](std::size_t part) {
    const std::size_t first = part * kPart;
    simd::routines().add_product({std::min(kPart, left.rows - first), right.columns, left.columns,
                                  left.values + first * left.row_step, left.row_step,
                                  left.column_step, right.values, right.row_step, right.column_step,
                                  out + first * out_row, out_row, factor});
  };
  if (left.columns > 0 && right.columns > 0) parallel_for((left.rows + kPart - 1) / kPart, add);
}

inline Matrix product(View left, View right) {
  Matrix result{left.rows, right.columns};
  add_product(result.values.data(), result.columns, 1, left, right);
  return result;
}

}  // namespace priorci
