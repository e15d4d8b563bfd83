// The paper's two cubic splines (its Section 3), as four ascending coefficients for each piece.
#pragma once

#include <vector>

namespace priorci {

constexpr std::size_t kCubicOrder = 4;

// Refuses knots that do not rise from 0 to a supported r.
void check_knots(const std::vector<double>& knots);

// Odd on [-r, r] with zero slope at the ends; oddness makes the curvature zero at 0.
std::vector<double> shift_spline(const std::vector<double>& knots, const std::vector<double>& b);

// Natural on [0, r].
std::vector<double> width_spline(const std::vector<double>& knots, const std::vector<double>& s);

}  // namespace priorci
