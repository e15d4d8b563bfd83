// Makes a plan without Python, and states what one of its intervals gains and costs.
#pragma once

#include <vector>

#include "plan/plan.hpp"
#include "plan/reduction.hpp"

namespace priorci {

// Returns the exported form of the plan for individual intervals, each with its own capped rule. It
// is the plan that Python's Plan.from_estimates makes from one covariance.
std::vector<unsigned char> make_plan(const Question& question, double df, double confidence,
                                     double max_loss);

// An interval's correlation with the belief, and its expected squared width over the standard
// one's.
struct Price {
  double rho, if_right, at_worst;
};

// Returns the price of one interval of a plan that has one covariance and individual intervals.
Price price_of(const Plan& plan, std::size_t interval);

}  // namespace priorci
