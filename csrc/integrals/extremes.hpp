// A rule's extremes over all gamma. A fitted curve finds the places, and the quadrature then gives
// the values there.
#pragma once

#include "math/curve.hpp"
#include "rule/rule.hpp"

namespace priorci {

// The tolerances of the curves that these functions fit, or should be given.
constexpr double kLowestCoverageTolerance = 4e-9;
constexpr double kLargestVolumeTolerance = 1e-8;

// Returns the least coverage, and a gamma >= 0 at which the rule has it. `excess` is the rule's
// excess_curve, if the caller has that already.
Curve::Point lowest_coverage(const Rule& rule);
Curve::Point lowest_coverage(const Rule& rule, const Curve& excess);

// Returns the greatest scaled volume in the same way, from the rule's saving_curve.
Curve::Point largest_volume(const Rule& rule);
Curve::Point largest_volume(const Rule& rule, const Curve& saving);

}  // namespace priorci
