// The scaled expected volume and the criterion: the paper's Theorem 1(b) and (c).
#pragma once

#include <cstddef>

#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci {

// 1 less the scaled volume, within the tolerance, or for volumes above 1 within that fraction.
void volume_saving(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out);

// The |gamma| past which the saving is far below the tolerance.
double volume_reach(const Rule& rule, double tolerance);

// If `moments` is not null it gets the derivatives, as [piece][kMoments].
double criterion(const Rule& rule, double lambda, double* moments = nullptr);

}  // namespace priorci
