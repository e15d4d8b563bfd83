// The search for the rule that minimises the criterion under its constraints, for one lambda at a
// time. It is sequential quadratic programming, with exact Hessians, Levenberg's damping and a line
// search (docs/method/numerics.md).
#pragma once

#include <functional>
#include <string>

#include "search/model.hpp"
#include "search/programme.hpp"

namespace priorci::search {

constexpr double kFirstGain = 0.1;  // The criterion of a typical optimum is about minus this.

class Search {
 public:
  struct Options {
    Solver solver = solve_by_least_distance;
    std::string solver_name = "slsqp";  // for a message
    std::function<void(double lambda)> after_each_step;
    int most_steps = 200;  // for one lambda: several times what the hardest problems take
  };

  Search(Model model, Options options);

  // Moves to the optimum for that lambda, from wherever the last call ended. `expected_gain` is
  // about how far the criterion will fall. With `is_rough` it stops within a percent or so of the
  // optimum, and the coverage is not guaranteed. Throws ConvergenceError if it cannot finish.
  void minimise(double lambda, double expected_gain = kFirstGain, bool is_rough = false);

  const Model& model() const { return model_; }
  int steps() const { return steps_; }

  // Returns the current rule's least coverage, as its fitted curve shows it.
  double lowest_coverage() const;

  // The current point. A caller that tries several values of lambda may put an earlier one back.
  std::shared_ptr<const Point> point;

 private:
  // A step that the quadratic programme proposes.
  struct Proposal {
    Step step;
    Values change;
    double size;  // about how far it would lower the criterion
    std::string failure;
  };

  // The criterion at a point that the search has left, and how far it broke the constraints.
  struct Visit {
    double criterion, distance;
  };

  std::vector<Multipliers> first_multipliers(double lambda) const;
  Proposal propose(double lambda, double expected_gain);
  double advance(const Proposal& proposal, double lambda, double tolerance);
  bool is_stalled(double size, double lambda) const;
  bool passes_last_check();
  double tolerance_for(double gain) const;
  double leverage() const;

  Model model_;
  Options options_;
  int steps_ = 0;
  double damping_;
  double final_tolerance_ = kTolerance;
  double criterion_ = 0;  // at the current point, for the current lambda
  std::vector<Multipliers> multipliers_;
  std::vector<Visit> history_;  // for the current lambda
};

}  // namespace priorci::search
