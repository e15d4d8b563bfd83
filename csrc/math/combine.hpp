// A vector times a small matrix, which is most of the optimiser's own arithmetic.
#pragma once

#include <cstddef>

namespace priorci {

// Adds a weighted sum of a matrix's rows to `out`: for each k < width, it adds the sum over i <
// count of weights[i] * rows[i * stride + k]. `Block` sums at a time stay in registers, and each is
// added up in the order of i.
template <std::size_t Block = 12>
void add_combination(const double* weights, std::size_t count, const double* rows,
                     std::size_t stride, std::size_t width, double* out) {
  for (; width >= Block; width -= Block, rows += Block, out += Block) {
    double sums[Block]{};
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t k = 0; k < Block; ++k) sums[k] += weights[i] * rows[i * stride + k];
    }
    for (std::size_t k = 0; k < Block; ++k) out[k] += sums[k];
  }
  if constexpr (Block > 1) {
    if (width > 0) add_combination<Block - 1>(weights, count, rows, stride, width, out);
  }
}

}  // namespace priorci
