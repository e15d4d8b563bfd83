#include "plan/making.hpp"

#include <algorithm>
#include <cmath>

#include "math/linear.hpp"
#include "math/sums.hpp"
#include "plan/covariance.hpp"
#include "plan/reduction.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

constexpr double kContradiction = 1e-9;  // as a share of the believed values, as in Python

// `what` names a row in a message.
void check_contrasts(const Matrix& rows, const char* what) {
  for (std::size_t i = 0; i < rows.rows; ++i) {
    for (std::size_t j = 0; j < rows.columns; ++j) {
      require(std::isfinite(rows[i][j]), what, " ", i, " has a weight that is not finite");
    }
    require(norm(rows[i], rows.columns) > 0, what, " ", i,
            " is all zeros: give it a weight on some coefficient");
  }
}

// Refuses believed values that differ for restrictions which imply one another.
void check_belief(Matrix restrictions, const std::vector<double>& believed) {
  for (double value : believed) require(std::isfinite(value), "values must be finite");
  // Each coefficient is scaled first, so that the rank does not depend on their units.
  for (std::size_t j = 0; j < restrictions.columns; ++j) {
    double largest = 0;
    for (std::size_t i = 0; i < restrictions.rows; ++i)
      largest = std::max(largest, std::abs(restrictions[i][j]));
    for (std::size_t i = 0; i < restrictions.rows; ++i)
      restrictions[i][j] /= largest > 0 ? largest : 1;
  }
  const Matrix vanishing = Basis(restrictions.view()).vanishing;
  const std::size_t count = believed.size();
  for (std::size_t i = 0; i < vanishing.rows; ++i) {
    require(std::abs(dot(vanishing[i], believed.data(), count)) <=
                kContradiction * norm(vanishing[i], count) * norm(believed.data(), count),
            "some restrictions imply others, but their values contradict each other");
  }
}

// Gives the plan each target's error, rho and statistic, and returns their directions.
Matrix add_reduction(Plan& plan, const Question& question) {
  Matrix contrasts = question.targets;
  contrasts.values.insert(contrasts.values.end(), question.restrictions.values.begin(),
                          question.restrictions.values.end());
  contrasts.rows += question.restrictions.rows;
  Reduction reduction = reduce(errors_of(contrasts, question.covariance).view(), plan.intervals);
  for (std::size_t i = 0; i < plan.intervals; ++i) {
    require(reduction.errors[i] > 0, "the covariance gives target ", i,
            " no variance, so it can have no interval");
    require(std::isfinite(reduction.errors[i]), "the variance of target ", i, " is too large");
    plan.offsets.push_back(
        dot(reduction.combinations[i], question.believed.data(), question.believed.size()));
  }
  require(reduction.whitening.rows > 0, "the covariance gives the restrictions no variance");
  plan.statistics = product(reduction.combinations.view(), question.restrictions.view()).values;
  plan.errors = std::move(reduction.errors);
  plan.rho = std::move(reduction.rho);
  return std::move(reduction.directions);
}

}  // namespace

Plan make_plan(const Question& question) {
  require(question.max_loss > 0 && question.max_loss <= 1,
          "a plan's rules are always capped, so max_loss must be over 0 and at most 1, not ",
          question.max_loss);
  check_contrasts(question.targets, "target");
  check_contrasts(question.restrictions, "restriction");
  check_belief(question.restrictions, question.believed);
  Plan plan;
  plan.coefficients = question.targets.columns, plan.intervals = question.targets.rows;
  plan.confidence = question.confidence, plan.df = question.df,
  plan.scope = question.is_simultaneous;
  plan.targets = question.targets.values;
  for (std::size_t j = 0; j < plan.coefficients; ++j) plan.names.push_back(std::to_string(j));
  for (std::size_t i = 0; i < plan.intervals; ++i) {
    plan.labels.push_back(plan.intervals == 1 ? "target" : "target " + std::to_string(i + 1));
  }
  Matrix directions{1, 0};
  if (question.covariance.rows == 0) {
    require(!question.is_simultaneous,
            "simultaneous intervals need a covariance, as their level depends on it");
    plan.restrictions = question.restrictions.values, plan.believed = question.believed;
  } else if (Matrix all = add_reduction(plan, question); question.is_simultaneous) {
    directions = std::move(all);
  }
  const auto family =
      std::make_shared<const Family>(std::move(directions), plan.df, plan.confidence);
  const std::size_t most = largest_family(plan.confidence);
  require(family->size() <= most, family->size(),
          " simultaneous intervals are too many: at this confidence the limit is ", most);
  const Family::Choice choice = family->choose(plan.rho, question.max_loss);
  plan.rules = std::make_shared<const Rules>(
      std::vector<Rules::Member>(plan.intervals, {choice.rule, family}));
  plan.standard_values.assign(plan.intervals, choice.standard_value);
  return plan;
}

}  // namespace priorci
