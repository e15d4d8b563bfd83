// Coverage and volume at every gamma at once, as fitted curves.
#pragma once

#include <cstddef>
#include <vector>

#include "math/curve.hpp"
#include "rule/rule.hpp"

namespace priorci {

// These return the coverage less the confidence, and 1 less the scaled volume, as functions of
// gamma. Larger is better for both. With `moments`, the curve's extras are the derivatives that
// moments.hpp describes. `known` may hold the panel edges of a similar rule's curve, which saves
// finding them again.
Curve excess_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known);
Curve saving_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known);

// Computes the coverage at each gamma, within `tolerance`. A long array is read from a fitted
// curve, and a short one is integrated point by point.
void coverage(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
              double* out);

// The first computes the chance that a contrast's interval lies above the truth, within 1e-9. The
// second returns its greatest value over gamma of both signs.
void one_sided_error(const Rule& rule, const double* gamma, std::size_t count, double* out);
double max_one_sided_error(const Rule& rule);

// Computes the expected volume over that of the standard intervals, at each gamma. It is right
// within 1e-9, or within that fraction for a volume above 1.
void scaled_volume(const Rule& rule, const double* gamma, std::size_t count, double* out);

}  // namespace priorci
