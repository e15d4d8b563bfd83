// Interpolation on [-1, 1] at 16 Chebyshev points. The ends are among them, so no step in a
// monotone function can hide between the last point and the edge.
#pragma once

#include <array>

namespace priorci::chebyshev {

constexpr int kSize = 16;
using Series = std::array<double, kSize>;
// Several series side by side. The functions below work along the first index, for each value of
// the second.
using Block = std::array<Series, kSize>;

const Series& nodes();

// Return the Chebyshev coefficients of the polynomial that has those values at the nodes.
Series fit(const Series& values);
Block fit(const Block& values);

// Return the coefficients of ascending powers, from the first `terms` Chebyshev coefficients.
Series to_powers(const Series& coefficients, int terms);
Block to_powers(const Block& coefficients, int terms);

// Returns a bound on the error of dropping the terms from `first` on, in the worst of the series.
double tail(const Block& coefficients, int first);

Block transpose(const Block& block);

}  // namespace priorci::chebyshev
