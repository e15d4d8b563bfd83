// Makes a plan from contrasts and a covariance, as Python's Plan.from_estimates does.
#pragma once

#include <vector>

#include "plan/plan.hpp"
#include "simd/matrix.hpp"

namespace priorci {

// Contrasts of normal estimates, and what is believed of those.
struct Question {
  Matrix targets, restrictions;  // Each row has a weight for each coefficient.
  std::vector<double> believed;  // the value of each restriction, if the belief is right
  Matrix covariance;  // of the estimates, over sigma squared; empty if each experiment has its own
  double df, confidence, max_loss;
  bool is_simultaneous;
};

// Throws std::invalid_argument with what is wrong with the question.
Plan make_plan(const Question& question);

}  // namespace priorci
