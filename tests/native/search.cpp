// The search in the core: its linear algebra, its last check, and how it fails.
#include "search/search.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "check.hpp"
#include "math/linear.hpp"
#include "runtime/errors.hpp"

using namespace priorci;
using namespace priorci::search;

namespace {

// The second-difference matrix has the eigenvalues 2 - 2 cos(k pi / (n + 1)).
void check_eigensystem() {
  constexpr std::size_t n = 9;
  Values matrix(n * n);
  for (std::size_t i = 0; i < n; ++i) matrix[i * n + i] = 2;
  for (std::size_t i = 1; i < n; ++i) matrix[i * n + i - 1] = matrix[(i - 1) * n + i] = -1;
  Eigensystem found = symmetric_eigensystem(matrix, n);
  for (std::size_t k = 0; k < n; ++k) {
    const double* vector = &found.vectors[k * n];
    CHECK(std::abs(dot(vector, vector, n) - 1) < 1e-13);
    for (std::size_t i = 0; i < n; ++i) {
      CHECK(std::abs(dot(&matrix[i * n], vector, n) - found.values[k] * vector[i]) < 1e-13);
    }
  }
  std::sort(found.values.begin(), found.values.end());
  for (std::size_t k = 0; k < n; ++k) {
    CHECK(std::abs(found.values[k] - 2 + 2 * std::cos((k + 1) * std::acos(-1.0) / (n + 1))) <
          1e-13);
  }
}

// By hand: least squares would give (2, -1), so the second weight is 0 and the first is 1.
void check_non_negative_least_squares() {
  const auto weights = non_negative_least_squares({1, 0, 1, 1}, {1, -1});
  CHECK(weights && std::abs((*weights)[0] - 1) < 1e-14 && (*weights)[1] == 0);
}

Model capped_model() {
  const auto problem = std::make_shared<const Problem>(Values{0.7}, Values{1, 1}, 8, 0.95);
  return Model(problem, spaced_knots(default_r(8, true), default_knot_count(true), true), 0.1);
}

bool fails_to_converge(Model model, Search::Options options) {
  try {
    Search(std::move(model), std::move(options)).minimise(0.02);
  } catch (const ConvergenceError&) {
    return true;
  }
  return false;
}

// A constraint whose fresh integration always contradicts its fitted curve.
template <class Base>
struct Contradicted : Base {
  using Base::Base;
  Values integrated(const Rule& rule, const Values& gamma) const override {
    Values values = Base::integrated(rule, gamma);
    for (double& value : values) value -= 1e-4;
    return values;
  }
};

void check_failures() {
  CHECK(!fails_to_converge(capped_model(), {}));
  Search::Options hurried;
  hurried.most_steps = 2;
  CHECK(fails_to_converge(capped_model(), hurried));

  Model model = capped_model();
  model.constraints[0] = std::make_shared<Contradicted<CoverageConstraint>>();
  CHECK(fails_to_converge(model, {}));
  model = capped_model();
  model.constraints[1] = std::make_shared<Contradicted<CapConstraint>>(model.problem(), 0.1);
  CHECK(fails_to_converge(model, {}));
}

}  // namespace

int main() {
  check_eigensystem();
  check_non_negative_least_squares();
  check_failures();
  return report();
}
