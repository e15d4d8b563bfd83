// The standard normal distribution.
#pragma once

#include <cmath>

namespace priorci {

constexpr double kPi = 3.14159265358979323846;
constexpr double kInverseSqrt2 = 0.70710678118654752440;
constexpr double kInverseSqrt2Pi = 0.39894228040143267794;
constexpr double kNormalReach = 8.3;  // the tail beyond it is under 1e-16

inline double normal_pdf(double z) { return kInverseSqrt2Pi * std::exp(-0.5 * z * z); }
inline double normal_cdf(double z) { return 0.5 * std::erfc(-z * kInverseSqrt2); }

}  // namespace priorci
