// The functions b and s for a problem, as polynomial pieces on [0, r].
#pragma once

#include <memory>
#include <vector>

#include "math/polynomial.hpp"
#include "rule/problem.hpp"
#include "runtime/limits.hpp"

namespace priorci {

// The paper's two cubic splines (its Section 3), as four ascending coefficients for each piece.
constexpr std::size_t kCubicOrder = 4;

// Refuses knots that do not rise from 0 to a supported r.
void check_knots(const std::vector<double>& knots, double largest_r = limits::kLargestR);

// Returns the coefficients of the cubic spline b through those values. It is odd on [-r, r], which
// makes its curvature zero at 0, and has zero slope at the ends.
std::vector<double> shift_spline(const std::vector<double>& knots, const std::vector<double>& b);

// Returns the coefficients of the natural cubic spline s through those values, on [0, r].
std::vector<double> width_spline(const std::vector<double>& knots, const std::vector<double>& s);

class Rule {
 public:
  // Each piece has the same number of ascending coefficients, in x less its left break.
  Rule(std::shared_ptr<const Problem> problem, std::vector<double> breaks, std::vector<double> b,
       std::vector<double> s);

  // Returns the paper's splines through those values. The paper needs b to be 0 at both ends, and s
  // to end at the critical value d. An end that is within 1e-6 of that is set to it.
  static Rule from_knots(std::shared_ptr<const Problem> problem, const std::vector<double>& knots,
                         std::vector<double> b, std::vector<double> s);

  const Problem& problem() const { return *problem_; }
  const std::vector<double>& breaks() const { return breaks_; }
  const std::vector<double>& b_coefficients() const { return b_; }
  const std::vector<double>& s_coefficients() const { return s_; }
  std::size_t pieces() const { return breaks_.size() - 1; }
  std::size_t order() const { return order_; }
  double r() const { return breaks_.back(); }

  double b(double x) const;
  double s(double x) const;
  double b(std::size_t piece, double x) const { return value(b_, piece, x); }
  double s(std::size_t piece, double x) const { return value(s_, piece, x); }

  // b and s with their slopes, for x in that piece.
  struct Local {
    double b, s, b_slope, s_slope;
  };
  Local local(std::size_t piece, double x) const {
    Local at{};
    for (std::size_t k = (piece + 1) * order_; k-- > piece * order_;) {
      const double y = x - breaks_[piece];
      at = {at.b * y + b_[k], at.s * y + s_[k], at.b_slope * y + at.b, at.s_slope * y + at.s};
    }
    return at;
  }

  // Returns the least and greatest values of s, counting its value d beyond r.
  Range s_range() const { return s_range_; }
  // Returns the least distance from an estimate to an end of its interval, in standard errors, for
  // any x. It is negative if an interval can exclude its own estimate.
  double margin() const { return margin_; }
  // Returns the rule as plain data for the vector loops. That points into the rule.
  simd::RuleForm form() const;

 private:
  std::size_t piece_at(double x) const;
  double value(const std::vector<double>& coefficients, std::size_t piece, double x) const {
    return horner(&coefficients[piece * order_], order_, x - breaks_[piece]);
  }
  void measure_piece(std::size_t piece);

  std::shared_ptr<const Problem> problem_;
  std::vector<double> breaks_, b_, s_;
  std::size_t order_;
  Range s_range_;
  double margin_;
};

// Returns the greatest s + |b|. For a contrast, that is how far an end of its interval can be from
// the estimate.
double farthest_end(const simd::RuleForm& rule);

}  // namespace priorci
