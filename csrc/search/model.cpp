#include "search/model.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "integrals/over_gamma.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci::search {
namespace {

// Far out every rule has nominal coverage, and the gradients vanish. A little slack makes those
// constraints inactive rather than degenerate.
constexpr double kCoverageSlack = 2e-9;
constexpr double kCoverageAllowance = 8e-9;  // With the slack, it is a tenth of the promised 1e-7.

// The search aims this far under the cap, and may end up to half of that above its aim.
constexpr double kHeadroom = 8e-7;
// The cap is kept to 1e-6 rather than 1e-7, so its curve's tolerance is this many times the
// coverage's.
constexpr double kCapLooseness = 10;

constexpr double kCappedSpacing = 1.5;  // A capped rule's knots go as this power of even steps.

double volume_of_ratio(const Problem& problem, double sample_size_ratio) {
  return std::pow(sample_size_ratio, 0.5 * static_cast<double>(problem.intervals()));
}

double aimed_volume(const Problem& problem, double max_loss) {
  return volume_of_ratio(problem, 1 + std::max(max_loss - kHeadroom, max_loss / 2));
}

}  // namespace

double default_r(double df, bool is_capped) {
  // This gives both of the paper's choices: 8 at 4 df, and 6 for a known sigma.
  return (6 + 8 / df) * (is_capped ? 2 : 1);
}

Values spaced_knots(double r, std::size_t count, bool is_capped) {
  Values knots(count, r);
  const auto pieces = static_cast<double>(count - 1);
  for (std::size_t i = 0; i + 1 < count; ++i) {
    const auto steps = static_cast<double>(i);
    knots[i] =
        is_capped ? r * std::pow(steps * (1 / pieces), kCappedSpacing) : steps * (r / pieces);
  }
  return knots;
}

CoverageConstraint::CoverageConstraint() : Constraint(kCoverageSlack, kCoverageAllowance) {}

Curve CoverageConstraint::curve(const Rule& rule, double tolerance, const Values& known) const {
  return excess_curve(rule, tolerance, true, known);
}

Values CoverageConstraint::integrated(const Rule& rule, const Values& gamma) const {
  Values values(gamma.size());
  coverage(rule, gamma.data(), gamma.size(), kTolerance, values.data());
  for (double& value : values) value -= rule.problem().confidence();
  return values;
}

CapConstraint::CapConstraint(const Problem& problem, double max_loss)
    : Constraint(aimed_volume(problem, max_loss) - 1,
                 (volume_of_ratio(problem, 1 + max_loss) - aimed_volume(problem, max_loss)) / 2) {}

Curve CapConstraint::curve(const Rule& rule, double tolerance, const Values& known) const {
  return saving_curve(rule, kCapLooseness * std::max(tolerance, kTolerance), true, known);
}

Values CapConstraint::integrated(const Rule& rule, const Values& gamma) const {
  Values values(gamma.size());
  scaled_volume(rule, gamma.data(), gamma.size(), values.data());
  for (double& value : values) value = 1 - value;
  return values;
}

Model::Model(std::shared_ptr<const Problem> problem, Values knots, std::optional<double> max_loss)
    : problem_(std::move(problem)),
      knots_(std::move(knots)),
      shifts_(problem_->kernel().loadings().largest() > 0 ? knots_.size() - 2 : 0),
      variables_(knots_, problem_->critical_value(), shifts_ > 0) {
  const double largest = problem_->kernel().loadings().largest();
  require(largest <= kLargestLoading, "an estimate has correlation ", largest,
          " with the effect believed to be zero, but the limit for optimising is ", kLargestLoading,
          ": use the standard intervals");
  constraints.push_back(std::make_shared<CoverageConstraint>());
  if (max_loss) constraints.push_back(std::make_shared<CapConstraint>(*problem_, *max_loss));
}

std::optional<Rule> Model::rule(const Values& x) const {
  const double d = problem_->critical_value();
  Values b(knots_.size()), s(knots_.size(), d);
  for (std::size_t i = 0; i < x.size(); ++i) (is_width(i) ? s[i - shifts_] : b[i + 1]) = x[i] * d;
  try {
    return Rule::from_knots(problem_, knots_, std::move(b), std::move(s));
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
}

Rule Model::standard_rule() const {
  const std::size_t count = knots_.size();
  return Rule::from_knots(problem_, knots_, Values(count),
                          Values(count, problem_->critical_value()));
}

std::shared_ptr<const Point> Model::point(Values x, Rule rule, double tolerance, const Point* near,
                                          bool halves_panels) const {
  Margins margins(constraints.size());
  const auto find_margin = [&](std::size_t k) {
    const Constraint& constraint = *constraints[k];
    Values edges = near ? near->margins[k]->curve->edges() : Values{};
    for (std::size_t i = halves_panels ? edges.size() : 0; i > 1; --i) {
      edges.push_back(0.5 * (edges[i - 2] + edges[i - 1]));
    }
    margins[k] =
        std::make_shared<Margin>(std::make_shared<Curve>(constraint.curve(rule, tolerance, edges)),
                                 variables_, constraint.slack, constraint.allowance, tolerance);
  };
  // A contrast's two curves take about equally long. The cube's coverage takes far longer than its
  // volume, and so does better with the threads inside it.
  parallel_for(constraints.size(), find_margin, problem_->intervals() == 1);
  return std::make_shared<const Point>(Point{std::move(x), std::move(rule), std::move(margins)});
}

}  // namespace priorci::search
