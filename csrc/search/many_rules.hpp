// Whole searches with the core's own solver: for one rule, or for many on all the threads.
#pragma once

#include <functional>
#include <optional>

#include "search/search.hpp"

namespace priorci::search {

// Where each estimate has its own rule, this is lambda unless the user gives another. A lambda of 0
// gains a point more, but its s oscillates.
constexpr double kCappedLambda = 0.02;
constexpr double kLargestLambda = 1e6;

struct Tuning {
  double lambda;
  std::optional<double> max_loss;  // the cap, if there is one
};

// A finished search.
struct Optimum {
  Rule rule;
  int steps;
  double criterion;  // It is 0 if nothing could be gained, and the rule is then the standard one.
  double lowest_coverage;
};

// Is told, on the caller's thread, how many tasks have been finished.
using Progress = std::function<void(std::size_t)>;

// Returns whether no rule can beat the standard one, as when rho is 0 and sigma is known.
bool has_nothing_to_gain(const Problem& problem);

// Returns the optimum on the default knots. A search from `warm_start` that fails is made again
// from the usual start, which has been tried on far more problems.
Optimum optimise(const std::shared_ptr<const Problem>& problem, const Tuning& tuning,
                 const Rule* warm_start = nullptr);

// Returns the problems of contrasts with those values of rho, which share their tables.
std::vector<std::shared_ptr<const Problem>> contrast_problems(const Values& rho, double df,
                                                              double confidence);

// Returns the optimum of each problem. They are contrasts that differ only in rho, which falls from
// each to the next. Most searches start from the rule of an earlier problem. Which one depends only
// on the values of rho, so the number of threads cannot change a result.
std::vector<Optimum> optimise_family(const std::vector<std::shared_ptr<const Problem>>& problems,
                                     const Tuning& tuning, const Progress& progress = nullptr);

// Runs task(0) ... task(count - 1) on all the threads, and reports to `progress` as they end.
void run_with_progress(std::size_t count, const std::function<void(std::size_t)>& task,
                       const Progress& progress);

}  // namespace priorci::search
