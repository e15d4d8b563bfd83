// Score intervals for proportions, by a plan that has no covariance.
#pragma once

#include <cstddef>

#include "plan/plan.hpp"
#include "score/cells.hpp"

namespace priorci::score {

// `events` and `trials` are [experiment][cell]. The ends are on the link's scale, and `p` may be
// null. An experiment with an impossible count gets NaNs.
void apply_proportions(const Plan& plan, Link link, const double* events, const double* trials,
                       std::size_t count, double* low, double* high, double* p);

}  // namespace priorci::score
