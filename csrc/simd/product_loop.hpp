// The product of two dense matrices.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

// Tiles of 4 rows by 3 vectors fill the registers, and 128 rows of such a panel the nearest cache.
constexpr int kTileRows = 4, kTileVectors = 3;
constexpr std::size_t kPanelWidth = kTileVectors * kLanes, kPanelDepth = 128;

// Adds the product of some rows of the left matrix and a packed panel of the right.
PRIORCI_INLINE void add_tile(const Multiplication& in, const double* panel, std::size_t row,
                             std::size_t column, std::size_t start, std::size_t depth) {
  const double* left[kTileRows];
  PRIORCI_EACH(i, kTileRows) {
    const std::size_t own = row + static_cast<std::size_t>(i);
    left[i] = in.left + (own < in.rows ? own : row) * in.left_row + start * in.left_column;
  }
  Vec sums[kTileRows][kTileVectors]{};
  for (std::size_t k = 0; k < depth; ++k) {
    PRIORCI_EACH(i, kTileRows) {
      const Vec factor = splat(left[i][k * in.left_column]);
      PRIORCI_EACH(j, kTileVectors)
      sums[i][j] += factor * load(panel + k * kPanelWidth + j * kLanes);
    }
  }
  double tile[kTileRows][kPanelWidth];
  PRIORCI_EACH(i, kTileRows) {
    PRIORCI_EACH(j, kTileVectors) store(tile[i] + j * kLanes, sums[i][j]);
  }
  const std::size_t width = in.columns - column < kPanelWidth ? in.columns - column : kPanelWidth;
  for (std::size_t i = 0; i < kTileRows && row + i < in.rows; ++i) {
    double* out = in.out + (row + i) * in.out_row + column;
    for (std::size_t j = 0; j < width; ++j) out[j] += in.factor * tile[i][j];
  }
}

inline void add_product(const Multiplication& in) {
  double panel[kPanelDepth * kPanelWidth];
  for (std::size_t start = 0; start < in.depth; start += kPanelDepth) {
    const std::size_t depth = in.depth - start < kPanelDepth ? in.depth - start : kPanelDepth;
    for (std::size_t column = 0; column < in.columns; column += kPanelWidth) {
      for (std::size_t k = 0; k < depth; ++k) {
        const double* right = in.right + (start + k) * in.right_row + column * in.right_column;
        for (std::size_t j = 0; j < kPanelWidth; ++j) {
          panel[k * kPanelWidth + j] = column + j < in.columns ? right[j * in.right_column] : 0;
        }
      }
      for (std::size_t row = 0; row < in.rows; row += kTileRows) {
        add_tile(in, panel, row, column, start, depth);
      }
    }
  }
}

}  // namespace
}  // namespace priorci::simd
