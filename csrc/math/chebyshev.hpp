// Interpolation on [-1, 1] at 16 Chebyshev points. The ends are among them, so no step in a
// monotone function can hide between the last point and the edge.
#pragma once

#include <array>

namespace priorci::chebyshev {

constexpr int kSize = 16;
using Series = std::array<double, kSize>;
using Block = std::array<Series, kSize>;  // the first index is transformed; the second rides along

const Series& nodes();

// Values at the nodes to Chebyshev coefficients.
Series fit(const Series& values);
Block fit(const Block& values);

// The first `terms` Chebyshev coefficients to ascending powers.
Series to_powers(const Series& coefficients, int terms);
Block to_powers(const Block& coefficients, int terms);

// The largest, over the second index, of the summed sizes of the terms from `first` on.
double tail(const Block& coefficients, int first);

Block transpose(const Block& block);

}  // namespace priorci::chebyshev
