// From a covariance to the errors of contrasts, in terms of independent sources.
#pragma once

#include "simd/matrix.hpp"

namespace priorci {

// Returns each contrast's error as [contrast][source], or throws std::invalid_argument if the
// covariance is impossible. Only the coefficients that the contrasts use are looked at.
Matrix errors_of(const Matrix& contrasts, const Matrix& covariance);

}  // namespace priorci
