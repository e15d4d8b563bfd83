// The rules that are splines: an optimised one, and the table over rho that a stored plan may hold.
#pragma once

#include <vector>

#include "contrast/contrast_rule.hpp"

namespace priorci {

// The pieces of b and s, as Rule has them.
struct Splines {
  double critical_value;
  std::vector<double> breaks, b, s;

  simd::RuleForm form() const;
};

class SplineRule final : public ContrastRule {
 public:
  // The rule is for one rho, so its functions ignore the one that they are given.
  SplineRule(Splines splines, double rho, double df);

  double farthest_end() const override { return farthest_end_; }
  void ends(const double* rho, const double* x, std::size_t count, double* b,
            double* s) const override;
  double edge(double rho, double x, double& memory) const override;
  void shares(const Statistics& in, const StudentTail& tail, double* out) const override;
  void scaled_shares(const Statistics& in, Scaling scaling, double* out) const override;
  Rule spline(const std::shared_ptr<const Problem>& problem) const override;

 private:
  Splines splines_;
  double rho_, farthest_end_;
  bool turns_back_;
};

// On a stretch of rho, at the share t of the way along it, b = b0 + t b1 and
// s = s0 + t s1 + t (1 - t) s2. Each of the five is a cubic on each piece.
class TableRule final : public ContrastRule {
 public:
  static constexpr std::size_t kTerms = 5 * kCubicOrder, kMostKnots = 50;

  // `cubics` is [stretch][piece][kTerms]. Outside the `edges` the interval is the standard one.
  // Throws std::invalid_argument unless the table is sound.
  TableRule(double df, double critical_value, std::vector<double> knots, std::vector<double> edges,
            std::vector<double> cubics);

  double farthest_end() const override { return INFINITY; }  // No family has a table.
  void ends(const double* rho, const double* x, std::size_t count, double* b,
            double* s) const override;
  double edge(double rho, double x, double& memory) const override;
  void shares(const Statistics& in, const StudentTail& tail, double* out) const override;
  void scaled_shares(const Statistics& in, Scaling scaling, double* out) const override;
  Rule spline(const std::shared_ptr<const Problem>& problem) const override;

 private:
  struct AtRho;

  std::vector<double> knots_, edges_, cubics_;
};

}  // namespace priorci
