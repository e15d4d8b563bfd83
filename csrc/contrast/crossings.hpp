// A spline's p-values, from where a curve of constant psi crosses its edge
// (docs/method/p_values.md).
#pragma once

#include "kernel/student.hpp"
#include "simd/routines.hpp"

namespace priorci {

// The edge b(x) + s(|x|) of one rule's acceptance region. It points into the rule's pieces.
class SplineEdge {
 public:
  SplineEdge(const simd::RuleForm& rule, double rho, double df);

  double at(double x) const;

  // Returns whether a curve of constant psi may cross the edge more than once.
  bool turns_back() const;

  // Returns the p-value over the rule's level. The edge is multiplied by `kappa`, and its tails are
  // those of `tail`. `may_turn_back` may be false only if turns_back() is.
  double share(double t, double x, const StudentTail& tail, double kappa, bool may_turn_back) const;

 private:
  class Curve;
  struct Height {
    double t, slope;
  };

  Height height(double x) const;

  template <class Visit>
  void for_each_stretch(const Visit& visit) const;

  double crossing(const Curve& curve, double left, double right, double x, double direction) const;

  template <class Meet>
  void for_each_crossing(const Curve& curve, bool may_turn_back, const Meet& meet) const;

  simd::RuleForm rule_;
  double r_, rho_, inverse_root_df_;
};

}  // namespace priorci
