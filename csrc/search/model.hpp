// What is optimised: the rule as a function of the free knot values, and the constraints on it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "rule/rule.hpp"
#include "search/step.hpp"

namespace priorci::search {

constexpr double kTolerance = 5e-9;  // of the coverage's quadrature near the optimum

// The knots that a rule has unless the user chooses others. The paper's rule has 7, evenly spaced.
// A capped rule gains by spreading its cost, so it has twice the r, and 11 knots that are closer
// where s bends. Doubling r again, or 19 knots, gains under one point more.
double default_r(double df, bool is_capped);
constexpr std::size_t default_knot_count(bool is_capped) { return is_capped ? 11 : 7; }
Values spaced_knots(double r, std::size_t count, bool is_capped);

// The work of a search grows as 1 / sqrt(1 - rho^2), so a larger loading is refused.
constexpr double kLargestLoading = 0.9999;

// A constraint is that a curve over gamma, plus a slack, is nowhere negative.
class Constraint {
 public:
  Constraint(double its_slack, double its_allowance) : slack(its_slack), allowance(its_allowance) {}
  virtual ~Constraint() = default;

  // Returns the rule's curve with its derivatives. `tolerance` is that of the coverage, and `known`
  // has the panel edges of a similar rule's curve.
  virtual Curve curve(const Rule& rule, double tolerance, const Values& known) const = 0;

  // Returns the same function at those values of gamma, by quadrature and not from a curve.
  virtual Values integrated(const Rule& rule, const Values& gamma) const = 0;

  const double slack;
  const double allowance;  // A finished rule may break the constraint by this much.
};

// Its curve is the coverage less the confidence.
class CoverageConstraint : public Constraint {
 public:
  CoverageConstraint();
  Curve curve(const Rule& rule, double tolerance, const Values& known) const override;
  Values integrated(const Rule& rule, const Values& gamma) const override;
};

// Its curve is 1 less the scaled volume, and it keeps the sample-size ratio within 1 + max_loss.
class CapConstraint : public Constraint {
 public:
  CapConstraint(const Problem& problem, double max_loss);
  Curve curve(const Rule& rule, double tolerance, const Values& known) const override;
  Values integrated(const Rule& rule, const Values& gamma) const override;
};

// A rule that the search has visited.
struct Point {
  Values x;  // its variables
  Rule rule;
  Margins margins;  // of the coverage, and then of any cap
};

// The variables are b at the inner knots, and then s at all but the last, each over the critical
// value d. Where rho is 0, b is 0 and is not among them.
class Model {
 public:
  Model(std::shared_ptr<const Problem> problem, Values knots, std::optional<double> max_loss);

  const Problem& problem() const { return *problem_; }
  const Variables& variables() const { return variables_; }
  bool is_width(std::size_t variable) const { return variable >= shifts_; }

  // Returns the rule that has those variables, or nothing if its s is not positive everywhere.
  std::optional<Rule> rule(const Values& x) const;

  // Returns the standard rule on these knots.
  Rule standard_rule() const;

  // Returns the point with its margins. Their curves start from the panels of the point `near`, if
  // there is one, and with `halves_panels` from halves of those.
  std::shared_ptr<const Point> point(Values x, Rule rule, double tolerance,
                                     const Point* near = nullptr, bool halves_panels = false) const;

  std::vector<std::shared_ptr<const Constraint>> constraints;

 private:
  std::shared_ptr<const Problem> problem_;
  Values knots_;
  std::size_t shifts_;  // how many of the variables are values of b
  Variables variables_;
};

}  // namespace priorci::search
