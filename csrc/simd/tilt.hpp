// The plain data of the closed form (docs/method/closed_form.md).
#pragma once

#include <cstddef>

namespace priorci::simd {

// Outside this range of rho there is no tilt, and the interval is the standard one.
constexpr double kLeastTiltedRho = 1e-6, kMostTiltedRho = 0.9999;

// The reach R is this many times rho z, but at least kLeastReach. The width c of the rise is
// kLeastRise, plus kRisePerHeight times A (1 - rho^2) / rho. All four were fitted to the splines.
constexpr double kReachPerRhoZ = 10, kLeastReach = 3, kLeastRise = 0.1, kRisePerHeight = 0.25;

// The quantile of t whose upper tail is a (1 - tilt) / 2. It is a polynomial in the place z, from
// -1 to 1, at which (1 - tilt)^(1/4) is middle + half * z. That root moves the quantile's pole far
// enough away for a dozen terms to do, as a rule.
struct Quantiles {
  static constexpr int kMostTerms = 32;
  double middle, half;
  int terms;
  double c[kMostTerms];
};

struct TiltForm {
  double inverse_df, level, height;
  double critical_value, normal_value;  // of t and of the normal, for that level
  double slope;                         // of the quantile in the tilt, at 0
  Quantiles quantiles;
};

// For each of `count` nulls: its statistic, the belief's statistic, and their correlation.
struct Statistics {
  const double *t, *x, *rho;
  std::size_t count;
};

}  // namespace priorci::simd
