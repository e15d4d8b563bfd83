// Logistic and Poisson regression, with or without a target held.
//
// A cell or a block with no events has no finite fit, and its predictor drifts down until its
// fitted count is negligible. That does no harm, since no single coefficient is ever reported.
#pragma once

#include "math/linear.hpp"
#include "score/information.hpp"

namespace priorci::score {

struct Counts {
  Design design;
  bool is_binomial;
  const double *events, *sizes;  // A size is the trials, or the exposure.
};

// A set of coefficients, with what they give. It can be copied, to go on from there.
class Regression {
 public:
  Regression(const Counts& counts, Vector coefficients);

  const Vector& coefficients() const { return coefficients_; }
  const Vector& predictor() const { return predictor_; }
  const Vector& weights() const { return information_.weights; }

  // Returns whether the row has no variance left, as its own fit is not finite.
  bool has_drifted(std::size_t row) const;

  // Takes a target, as a weight for each coefficient. The next three are then for it.
  void hold(const Vector& target);
  double value() const { return dot(target_.data(), coefficients_.data(), target_.size()); }
  double variance() const { return variance_; }
  double skewness();  // of the efficient score

  // Maximises the likelihood by Newton's method. If a target is held, its value stays as it is, and
  // the result is the signed score statistic for that value.
  double fit();

  // Moves the target towards that value, as far as is safe, and returns the share of the way.
  double move_towards(double value);

 private:
  void weigh(bool is_creeping);
  void find_covariance();
  double safe_share(const Vector& step);
  double deviance(double share) const;
  void take(const Vector& step, double share);

  const Counts& counts_;
  Vector coefficients_, predictor_, residuals_, variances_;
  Vector rises_;  // of the predictor, in the last step that was looked at
  Information information_;
  double roughness_ = 1, least_weight_ = 0, largest_rise_ = 0;
  bool is_weighed_ = false;
  Vector target_, covariance_;  // That is of the coefficients with the target.
  double variance_ = 0;
};

}  // namespace priorci::score
