// The arithmetic of one step of sequential quadratic programming, under constraints at every gamma.
// search.cpp factorises the Hessian, has the programme solved, and decides how far to move.
#pragma once

#include <deque>

#include "search/margin.hpp"
#include "search/programme.hpp"

namespace priorci::search {

using Margins = std::vector<std::shared_ptr<Margin>>;

// The Lagrange multipliers of one constraint, as weights on the values of gamma where it was
// imposed.
struct Multipliers {
  Values gamma, weight;
  std::deque<Values> binding;  // the gamma that bound, or dipped, in each of the last few steps
};

class Step {
 public:
  // `moments` are the criterion's, and `multipliers` the last step's.
  Step(const Variables& variables, Values moments, Margins margins,
       std::vector<Multipliers> multipliers);

  Values gradient;  // of the criterion
  Values hessian;   // of the Lagrangian

  // Poses the programme in the variables y, for which the change is whitening * y * unit.
  void pose(const double* whitening);
  double unit = 0;
  Programme programme;

  // Takes the programme's solution, and its multipliers.
  void finish(const double* y, const double* found);
  std::vector<Multipliers> multipliers;
  double price = 0;  // of a unit of distance from the constraints, in the criterion

  // Returns how far a point's variables are from satisfying its worst constraint, by this step's
  // gradients.
  double distance(const Margins& margins) const;

 private:
  Margins margins_;
  std::vector<Values> imposed_;  // the gamma of each constraint's rows
  Values gradients_;             // [row][variable]
  Values lengths_, whitened_lengths_;
};

}  // namespace priorci::search
