// Correlated estimates in terms of independent sources, in an order that is their own.
#pragma once

#include "simd/matrix.hpp"

namespace priorci {

// Returns Cholesky's factor of the correlations, as [estimate][source], with no source for an
// estimate that the others imply. The pivots and the rows' signs depend on the correlations alone,
// so that reordering or reversing the estimates leaves a simulation as it was.
Matrix canonical_sources(const Matrix& correlations);

}  // namespace priorci
