#include "plan/reduction.hpp"

#include <algorithm>
#include <cmath>

#include "math/linear.hpp"
#include "math/sums.hpp"

namespace priorci {
namespace {

constexpr std::size_t kBlock = 48;  // rows that meet the earlier ones together, in one product
constexpr double kRhoScale = 1e10;  // rho is rounded to ten places, so that like targets are alike.

Matrix copied(View view) {
  Matrix copy{view.rows, view.columns};
  for (std::size_t i = 0; i < view.rows; ++i) {
    for (std::size_t j = 0; j < view.columns; ++j)
      copy[i][j] = view.values[i * view.row_step + j * view.column_step];
  }
  return copy;
}

// Divides `count` values by the length of the first `measured`, unless that is 0, and returns it.
double normalise(double* values, std::size_t measured, std::size_t count) {
  const double length = norm(values, measured);
  for (std::size_t j = 0; length > 0 && j < count; ++j) values[j] /= length;
  return length;
}

void append(Matrix& matrix, const double* row) {
  matrix.values.insert(matrix.values.end(), row, row + matrix.columns);
  ++matrix.rows;
}

}  // namespace

// Each row carries its combination behind it. A block is made orthogonal to the earlier vectors and
// then within itself, and a second pass removes the first one's rounding.
Basis::Basis(View rows) : vanishing{0, rows.rows} {
  const std::size_t width = rows.columns, whole = width + rows.rows;
  Matrix found{0, whole};
  for (std::size_t first = 0; first < rows.rows; first += kBlock) {
    check_interrupt();
    const Matrix given = copied(rows.some_rows(first, std::min(kBlock, rows.rows - first)));
    const std::size_t used = width + first + given.rows;
    Matrix block{given.rows, whole};
    for (std::size_t i = 0; i < block.rows; ++i) {
      std::copy_n(given[i], width, block[i]);
      block[i][width + first + i] = 1;
      normalise(block[i], width, used);
    }
    for (int pass = 0; pass < 2; ++pass) {
      const Matrix along = product(found.view().some_columns(0, width),
                                   block.view().some_columns(0, width).transposed());
      add_product(block.values.data(), whole, -1, along.view().transposed(),
                  found.view().some_columns(0, used));
      Matrix kept{0, whole};
      for (std::size_t i = 0; i < block.rows; ++i) {
        for (std::size_t k = 0; k < 2 * kept.rows; ++k) {
          const double* other = kept[k % kept.rows];
          add_multiple(block[i], -dot(block[i], other, width), other, used);
        }
        if (norm(block[i], width) > kRedundant) {
          normalise(block[i], width, used);
          append(kept, block[i]);
        } else {
          append(vanishing, block[i] + width);
        }
      }
      block = std::move(kept);
    }
    for (std::size_t i = 0; i < block.rows; ++i) append(found, block[i]);
  }
  vectors = copied(found.view().some_columns(0, width));
  combinations = copied(found.view().some_columns(width, rows.rows));
}

Reduction reduce(View errors, std::size_t targets) {
  Basis belief(errors.some_rows(targets, errors.rows - targets));
  Reduction result;
  result.directions = copied(errors.some_rows(0, targets));
  for (std::size_t i = 0; i < targets; ++i) {
    result.errors.push_back(normalise(result.directions[i], errors.columns, errors.columns));
  }
  // These are each target's correlations with the independent parts of the belief.
  Matrix shares = product(result.directions.view(), belief.vectors.view().transposed());
  for (std::size_t i = 0; i < targets; ++i) {
    const double rho = normalise(shares[i], shares.columns, shares.columns);
    const bool is_related = rho > simd::kNoCorrelation;
    if (!is_related) std::fill_n(shares[i], shares.columns, 0.0);
    result.rho.push_back(is_related ? std::min(std::round(rho * kRhoScale) / kRhoScale, 1.0) : 0);
  }
  result.combinations = product(shares.view(), belief.combinations.view());
  result.whitening = std::move(belief.combinations);
  return result;
}

}  // namespace priorci
