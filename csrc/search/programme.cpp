#include "search/programme.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "math/linear.hpp"
#include "search/binding_rows.hpp"

namespace priorci::search {
namespace {

constexpr double kRounding = 1e-11;  // A row that is broken by less than this is kept.
constexpr double kSolved = 1e-7;  // The largest error in the optimality conditions of a solution.
// The cost of relaxing the broken rows wholly, as a length in y. Its square is Kraft's first
// penalty.
constexpr double kCostOfRelaxing = 10;

// Returns the row's slack at y, which is negative if y breaks the row.
double slack_at(const Programme& programme, std::size_t row, const Values& y) {
  return dot(&programme.rows[row * y.size()], y.data(), y.size()) + programme.slack[row];
}

// Returns the optimum, or nothing if the rows contradict each other or come too near to that.
std::optional<Solution> least_distance(const Programme& programme) {
  const std::size_t size = programme.direction.size(), count = programme.slack.size();
  // With z = y + direction, the problem is to minimise |z| subject to rows z >= bounds.
  Values vectors, bounds, target(size + 1);
  target[size] = 1;
  for (std::size_t row = 0; row < count; ++row) {
    const double* first = &programme.rows[row * size];
    bounds.push_back(dot(first, programme.direction.data(), size) - programme.slack[row]);
    vectors.insert(vectors.end(), first, first + size);
    vectors.push_back(bounds.back());
  }
  std::optional<Values> weights = non_negative_least_squares(vectors, target);
  if (!weights) return std::nullopt;
  const double spare = 1 - dot(bounds.data(), weights->data(), count);
  if (!(spare > kSolved)) return std::nullopt;

  Solution solution{Values(size), std::move(*weights), {}};
  add_multiple(solution.y.data(), -1, programme.direction.data(), size);
  for (std::size_t row = 0; row < count; ++row) {
    solution.multipliers[row] /= spare;
    add_multiple(solution.y.data(), solution.multipliers[row], &programme.rows[row * size], size);
  }
  double duality_gap = 0;
  for (std::size_t row = 0; row < count; ++row) {
    const double left = slack_at(programme, row, solution.y);
    if (!(left > -kSolved)) return std::nullopt;
    duality_gap += solution.multipliers[row] * left;
  }
  if (!(duality_gap < kSolved)) return std::nullopt;
  return solution;
}

// Returns the programme with one more variable, which takes the slack of each broken row towards 0.
// Its rows cannot contradict each other, since y = 0 keeps them all once they are wholly relaxed.
Programme relaxed(const Programme& programme) {
  const std::size_t size = programme.direction.size();
  Programme wider{programme.direction, {}, programme.slack};
  wider.direction.push_back(0);
  for (std::size_t row = 0; row < programme.slack.size(); ++row) {
    const double* first = &programme.rows[row * size];
    wider.rows.insert(wider.rows.end(), first, first + size);
    wider.rows.push_back(std::max(-programme.slack[row], 0.0) / kCostOfRelaxing);
  }
  return wider;
}

}  // namespace

Solution solve_by_least_distance(const Programme& programme, double) {
  const std::size_t size = programme.direction.size();
  std::optional<Solution> solution = least_distance(programme);
  if (!solution) solution = least_distance(relaxed(programme));
  if (!solution) {
    return {Values(size), Values(programme.slack.size()), "its constraints contradict each other"};
  }
  solution->y.resize(size);
  return std::move(*solution);
}

Solution solve_on_few_rows(const Programme& programme, const Solver& solver, double accuracy) {
  const std::size_t size = programme.direction.size(), count = programme.slack.size();
  std::vector<bool> is_kept(count);
  for (std::size_t row : binding_rows(programme.direction, programme.rows, programme.slack)) {
    is_kept[row] = true;
  }
  for (;;) {
    Programme part{programme.direction, {}, {}};
    std::vector<std::size_t> kept;
    for (std::size_t row = 0; row < count; ++row) {
      if (!is_kept[row]) continue;
      const double* first = &programme.rows[row * size];
      part.rows.insert(part.rows.end(), first, first + size);
      part.slack.push_back(programme.slack[row]);
      kept.push_back(row);
    }
    Solution solution = solver(part, accuracy);
    bool breaks_another = false;
    for (std::size_t row = 0; row < count; ++row) {
      if (is_kept[row] || !(slack_at(programme, row, solution.y) < -kRounding)) continue;
      is_kept[row] = breaks_another = true;
    }
    if (breaks_another) continue;
    Values multipliers(count);
    for (std::size_t k = 0; k < kept.size(); ++k) multipliers[kept[k]] = solution.multipliers[k];
    solution.multipliers = std::move(multipliers);
    return solution;
  }
}

}  // namespace priorci::search
