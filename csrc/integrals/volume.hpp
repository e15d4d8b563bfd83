// The scaled expected volume and the criterion: the paper's Theorem 1(b) and (c).
#pragma once

#include <cstddef>

#include "rule/rule.hpp"

namespace priorci {

// Within 1e-9, or for volumes above 1 within that fraction.
void scaled_volume(const Rule& rule, const double* gamma, std::size_t count, double* out);

// The |gamma| past which the volume is 1 to that accuracy.
double volume_reach(const Rule& rule);

// If `moments` is not null it gets the derivatives, as [piece][kMoments].
double criterion(const Rule& rule, double lambda, double* moments = nullptr);

}  // namespace priorci
