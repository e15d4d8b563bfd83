#pragma once

namespace priorci {

// Phi as polynomial pieces for the vector routines; simd/routines.hpp gives the layout.
const double* normal_cdf_pieces();

}  // namespace priorci
