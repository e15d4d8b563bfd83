// The quantiles of t between which the closed form's edge lies.
#pragma once

#include <cmath>

#include "math/polynomial.hpp"
#include "simd/tilt.hpp"

namespace priorci {

// The greatest height. One end alone then has 99% of the misses, and little more could be gained.
constexpr double kLargestHeight = 0.98;

// Returns the quantiles for every tilt from -height to height, right to twelve digits.
simd::Quantiles fit_quantiles(double df, double level, double height);

// A quantile, and its slope in the tilt.
struct Quantile {
  double t, slope;
};

Quantile quantile_at(const simd::Quantiles& quantiles, double tilt);

}  // namespace priorci
