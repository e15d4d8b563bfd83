// Coverage and volume at every gamma at once, as fitted curves.
#pragma once

#include <cstddef>
#include <vector>

#include "math/curve.hpp"
#include "rule/rule.hpp"

namespace priorci {

// The coverage less the confidence, and 1 less the scaled volume: a rule wants both to be large.
// With `moments` the extras are their derivatives (moments.hpp). `known` edges, from a like rule's
// curve, save finding them again.
Curve excess_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known);
Curve saving_curve(const Rule& rule, double tolerance, bool moments,
                   const std::vector<double>& known);

// Each within the tolerance. A long array is read from a curve, and a short one integrated.
void coverage(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
              double* out);

// The chance that a contrast's interval lies above the truth, within 1e-9, and its greatest value
// over gamma of both signs.
void one_sided_error(const Rule& rule, const double* gamma, std::size_t count, double* out);
double max_one_sided_error(const Rule& rule);

// Within 1e-9, or for volumes above 1 within that fraction.
void scaled_volume(const Rule& rule, const double* gamma, std::size_t count, double* out);

}  // namespace priorci
