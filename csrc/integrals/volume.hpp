// The scaled expected volume and the criterion: the paper's Theorem 1(b) and (c).
#pragma once

#include <cstddef>

#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci {

// Computes 1 less the scaled volume at each gamma. It is right within `tolerance`, or within that
// fraction for a volume above 1.
void volume_saving(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out);

// Returns a |gamma| past which the saving is far below the tolerance.
double volume_reach(const Rule& rule, double tolerance);

// Returns the criterion for that lambda. If `moments` is not null it gets the derivatives, as
// [piece][kMoments].
double criterion(const Rule& rule, double lambda, double* moments = nullptr);

}  // namespace priorci
