#include "contrast/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "math/roots.hpp"

namespace priorci {
namespace {

constexpr int kSamples = 8;  // on each piece; a cubic has no room to turn twice between two
constexpr double kNearlyLevel = 0.1;  // a slope of psi so low at a sample may be negative nearby
constexpr double kSettled = 1e-7;     // a step of Newton's that leaves an error of about its square

}  // namespace

// The curve of constant psi through (x, t): x = rho t + psi w(t), with psi up to a factor.
class SplineEdge::Curve {
 public:
  Curve(const SplineEdge& edge, double x, double t)
      : rho_(edge.rho_), inverse_root_df_(edge.inverse_root_df_), psi_((x - rho_ * t) / w(t)) {}

  double x_at(double t) const { return rho_ * t + psi_ * w(t); }

  // The slope, in x, of how far the edge is to the right of the curve.
  double gap_slope(Height at) const {
    return 1 - at.slope * (rho_ + psi_ * inverse_root_df_ * inverse_root_df_ * at.t / w(at.t));
  }

 private:
  double w(double t) const {
    const double u = std::abs(t) * inverse_root_df_;
    return u < 1e100 ? std::sqrt(1 + u * u) : u;
  }

  double rho_, inverse_root_df_, psi_;
};

SplineEdge::SplineEdge(const simd::RuleForm& rule, double rho, double df)
    : rule_(rule), r_(rule.breaks[rule.pieces]), rho_(rho), inverse_root_df_(1 / std::sqrt(df)) {}

SplineEdge::Height SplineEdge::height(double x) const {
  const double side = std::copysign(1.0, x), *inner = rule_.breaks + 1;
  const auto piece = std::upper_bound(inner, rule_.breaks + rule_.pieces, side * x) - inner;
  const double y = side * x - rule_.breaks[piece];
  Height at{};
  for (auto k = (piece + 1) * rule_.order; k-- > piece * rule_.order;) {
    at = {at.t * y + rule_.s[k] + side * rule_.b[k], at.slope * y + at.t};
  }
  return {at.t, side * at.slope};
}

double SplineEdge::at(double x) const {
  return std::abs(x) < r_ ? height(x).t : rule_.critical_value;
}

// Calls visit(from, to) for short stretches of x, from -r to r.
template <class Visit>
void SplineEdge::for_each_stretch(const Visit& visit) const {
  const auto knot = [&](int i) { return i < 0 ? -rule_.breaks[-i] : rule_.breaks[i]; };
  for (int i = -rule_.pieces; i < rule_.pieces; ++i) {
    const double step = (knot(i + 1) - knot(i)) / kSamples;
    for (int k = 0; k < kSamples; ++k) visit(knot(i) + k * step, knot(i) + (k + 1) * step);
  }
}

bool SplineEdge::turns_back() const {
  bool is_found = false;
  for_each_stretch([&](double from, double to) {
    for (const double x : {from, to}) {
      const Height at = height(x);
      is_found |= Curve(*this, x, at.t).gap_slope(at) < kNearlyLevel;
    }
  });
  return is_found;
}

// Returns the height at the one crossing between `left` and `right`, starting from x. `direction`
// is the sign of the gap on its right.
double SplineEdge::crossing(const Curve& curve, double left, double right, double x,
                            double direction) const {
  for (int i = 0;; ++i) {
    const Height at = height(x);
    const double gap = x - curve.x_at(at.t), step = -gap / curve.gap_slope(at);
    if (std::abs(step) < kSettled) return at.t + at.slope * step;
    if (i == 100) return at.t;  // the bisections have left no room
    (gap * direction > 0 ? right : left) = x;
    x = x + step > left && x + step < right && i < 30 ? x + step : 0.5 * (left + right);
  }
}

// Calls meet(t, direction) at each crossing of the curve with the edge. The directions alternate.
template <class Meet>
void SplineEdge::for_each_crossing(const Curve& curve, bool may_turn_back, const Meet& meet) const {
  const double d = rule_.critical_value, at_d = curve.x_at(d);
  if (std::abs(at_d) >= r_) meet(d, 1.0);
  if (!may_turn_back) {
    if (std::abs(at_d) < r_) meet(crossing(curve, -r_, r_, at_d, 1), 1.0);
    return;
  }
  bool is_right = at_d <= -r_;  // whether the edge is to the right of the curve so far
  const auto rises = [&](double x) { return curve.gap_slope(height(x)) > 0; };
  const auto pass = [&](double left, double right) {
    if ((right > curve.x_at(height(right).t)) == is_right) return;
    const double direction = (is_right = !is_right) ? 1 : -1;
    meet(crossing(curve, left, right, 0.5 * (left + right), direction), direction);
  };
  for_each_stretch([&](double from, double to) {
    if (const bool last = rises(to); rises(from) != last) {
      const double turn = bisect([&](double x) { return rises(x) == last; }, from, to, 40);
      pass(std::exchange(from, turn), turn);
    }
    pass(from, to);
  });
  if (is_right != (at_d < r_)) meet(d, is_right ? -1.0 : 1.0);  // one at r itself
}

double SplineEdge::share(double t, double x, const StudentTail& tail, double kappa,
                         bool may_turn_back) const {
  if (std::isnan(t) || std::isnan(x) || std::isnan(rho_)) return NAN;
  if (std::isinf(t)) return 0;
  // For the interval to lie above the null. `beyond` is the tail past t.
  const auto upper_share = [&](double side, double beyond) {
    double misses = 0, extreme = 0, is_above = 0;  // M and I
    const auto meet = [&](double height, double direction) {
      const double past = tail(kappa * height);
      misses += direction * past, extreme += direction * std::min(past, beyond);
      is_above += direction * (beyond < past);  // it ends as 0 or 1
    };
    for_each_crossing(Curve(*this, side * x, side * t / kappa), may_turn_back, meet);
    return (extreme + (1 - is_above) * (misses - extreme + beyond - extreme)) / misses;
  };
  const double beyond = tail(std::abs(t)), side = std::copysign(1.0, t);
  return std::min(upper_share(side, beyond), upper_share(-side, 1 - beyond));
}

}  // namespace priorci
