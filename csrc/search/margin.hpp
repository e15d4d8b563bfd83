// How far a rule is inside one of the optimiser's constraints, at every gamma.
#pragma once

#include <memory>
#include <vector>

#include <cstddef>
#include "math/curve.hpp"

namespace priorci::search {

// Derivatives in the free knot values: b at the inner knots, then s at all but the last.
class KnotBasis {
 public:
  explicit KnotBasis(const std::vector<double>& knots);

  std::size_t pieces() const { return pieces_; }
  std::size_t size() const { return 2 * pieces_ - 1; }

  // `moments` is [piece][kMoments] (moments.hpp).
  void gradient(const double* moments, double* out) const;
  void hessian(const double* moments, double* out) const;

 private:
  bool is_width(std::size_t variable) const { return variable + 1 >= pieces_; }

  std::size_t pieces_;
  std::vector<double> by_term_;  // [piece][power][variable]: the spline for a unit value of each
};

using Values = std::vector<double>;

// The search's variables: the free knot values over d. At rho = 0, b is not among them.
class Variables {
 public:
  Variables(const Values& knots, double critical_value, bool has_shift);

  std::size_t size() const { return basis_.size() - first_; }
  void gradient(const double* moments, double* out) const;
  Values hessian(const Values& moments) const;

 private:
  KnotBasis basis_;
  double critical_value_;
  std::size_t first_;
};

// One constraint at one rule. The constraint is that the curve, plus its slack, is not negative at
// any gamma. A finished rule may break it by the allowance.
struct Margin {
  Margin(std::shared_ptr<Curve> with_moments, const Variables& variables, double slack,
         double allowance, double tolerance);

  double at(double gamma) const { return curve->value(gamma) + slack; }

  std::shared_ptr<const Curve> curve;
  Curve slopes;  // with the gradient as its extras
  double slack, allowance, tolerance;
  Values minima, lows;  // gamma and the margin at each local minimum
};

}  // namespace priorci::search
