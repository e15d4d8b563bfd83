// K(S, tS) as polynomial pieces in t = |delta| / S, at 16 values of S side by side.
//
// The halving recursion keeps S fixed, and in t the kinks of K do not move with S. So all 16
// values share their pieces and their quadrature nodes, and they fill the vector lanes.
#pragma once

#include <vector>

#include "kernel/loadings.hpp"
#include "math/chebyshev.hpp"

namespace priorci {

struct Slab {
  std::vector<double> edges;             // from 0; K is negligible past the last
  std::vector<chebyshev::Block> pieces;  // [power of the place in the piece, from -1 to 1][S]

  // Returns a piece's values at the Chebyshev points of [from, to], which is a part of [-1, 1].
  chebyshev::Block sample(std::size_t piece, double from, double to) const;
};

// Returns the slab whose values of S are the Chebyshev points of [low, high].
Slab build_slab(const Loadings& loadings, double low, double high, double accuracy);

}  // namespace priorci
