// The rule in closed form (docs/method/closed_form.md). One object serves every rho.
#pragma once

#include "contrast/contrast_rule.hpp"

namespace priorci {

class ClosedForm final : public ContrastRule {
 public:
  // `level` is the error rate a, and `height` is A. A height of 0 gives the standard rule.
  ClosedForm(double df, double level, double height);

  double level() const { return form_.level; }
  double height() const { return form_.height; }

  double farthest_end() const override { return farthest_end_; }
  void ends(const double* rho, const double* x, std::size_t count, double* b,
            double* s) const override;
  double edge(double rho, double x, double& memory) const override;
  void shares(const Statistics& in, const StudentTail& tail, double* out) const override;
  void scaled_shares(const Statistics& in, Scaling scaling, double* out) const override;
  Rule spline(const std::shared_ptr<const Problem>& problem) const override;

 private:
  simd::TiltForm form_;
  double farthest_end_;
};

// Returns whether the closed form tilts an interval that has that rho.
inline bool is_tilted(double rho) {
  return rho >= simd::kLeastTiltedRho && rho <= simd::kMostTiltedRho;
}

}  // namespace priorci
