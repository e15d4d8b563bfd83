// The quadratic programme of one step, and the core's own solver for it.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace priorci::search {

using Values = std::vector<double>;

// Minimise |y|^2 / 2 + direction . y, subject to rows y + slack >= 0. The direction and each row
// have unit length.
struct Programme {
  Values direction;
  Values rows;  // [row][variable]
  Values slack;
};

struct Solution {
  Values y;
  Values multipliers;   // one for each row
  std::string failure;  // why the programme was not solved, or empty if it was
};

// Solves a programme, with its objective right to about `accuracy`. Python can supply SciPy's.
using Solver = std::function<Solution(const Programme&, double accuracy)>;

// Returns the exact solution, by non-negative least squares on the dual (Lawson and Hanson, chapter
// 23). If the rows contradict each other it relaxes those that y = 0 breaks, as SLSQP does.
Solution solve_by_least_distance(const Programme& programme, double accuracy);

// Returns the solution of a programme with hundreds of rows. The solver gets only the rows that are
// forecast to bind, and then any others that its solution breaks.
Solution solve_on_few_rows(const Programme& programme, const Solver& solver, double accuracy);

}  // namespace priorci::search
