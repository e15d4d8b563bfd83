// The supported range. Python reads these values from here.
#pragma once

#include <cstddef>

namespace priorci::limits {

constexpr std::size_t kCells = 32;
constexpr std::size_t kKnots = 1000;
constexpr std::size_t kIntervals = 5000;      // in one plan
constexpr std::size_t kCoefficients = 20000;  // for a plan made in C, whose covariance is dense
constexpr std::size_t kOrder = 16;            // coefficients in one polynomial piece
constexpr double kLowestConfidence = 0.5;
constexpr double kHighestConfidence = 0.9999;
constexpr double kSmallestR = 1e-6;
constexpr double kLargestR = 1000;     // for a user's own knots
constexpr double kLargestMadeR = 1e7;  // for a spline through the closed form, which 1 df needs
constexpr double kLargestValue = 1e6;  // of s and of |b|
constexpr double kCountRatio = 1e6;    // largest cell count over smallest
constexpr double kSmallestTolerance = 1e-12;

}  // namespace priorci::limits
