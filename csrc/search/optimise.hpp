// A whole search with the core's own solver.
#pragma once

#include <optional>

#include "search/search.hpp"

namespace priorci::search {

// This is lambda for a capped rule, unless the user gives another. A lambda of 0 gains a point
// more, but its s oscillates.
constexpr double kCappedLambda = 0.02;
constexpr double kLargestLambda = 1e6;

struct Tuning {
  double lambda;
  std::optional<double> max_loss;  // the cap, if there is one
};

// Returns whether no rule can beat the standard one, as when rho is 0 and sigma is known.
bool has_nothing_to_gain(const Problem& problem);

// Returns the optimum on the default knots, or the standard rule if nothing can be gained.
Rule optimise(const std::shared_ptr<const Problem>& problem, const Tuning& tuning);

}  // namespace priorci::search
