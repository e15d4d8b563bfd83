// The ends of an interval that is defined by a score statistic (docs/method/counts.md).
//
// Only the lower end is sought here. The upper end is the lower end of the negated target.
//
// A *profile* follows the restricted fits from the estimate towards lower values of the target. It
// has a parameter w from 0 to limit(), with which the target falls and the statistic rises.
// at(w) returns a ScorePoint, and origin() returns the one for w = 0, which must be accepted.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "contrast/contrast_rule.hpp"
#include "runtime/errors.hpp"

namespace priorci::score {

struct ScorePoint {
  double w, target, z;
};

// What the smoothed fit says of one target: its estimate, standard error, statistic x and rho.
struct Smoothed {
  double estimate, error, statistic, rho;

  Smoothed negated() const { return {-estimate, error, -statistic, rho}; }

  // Returns the belief's statistic at that point, which keeps psi at the smoothed fit's value.
  double statistic_at(const ScorePoint& point) const {
    return rho == 0 ? statistic : statistic + rho * (point.z - (estimate - point.target) / error);
  }
};

// The lower ends of the new and of the standard interval.
struct Ends {
  double of_rule, standard;
};

namespace detail {

// In standard errors. The last secant step is still taken, and leaves an error of about 1e-10.
constexpr double kSettled = 1e-6;
constexpr int kFreeSteps = 8;  // After so many, every second step is one that is sure to progress.
constexpr int kMostSteps = 400;
// Where the statistic is within this factor of Wald's, the accepted values have no gaps.
constexpr double kNearlyLinear = 1.4;
constexpr double kPastTheEdge = 1.01;  // times the highest edge, where a value is surely rejected
constexpr int kScanned = 32;           // points, at which any gap is looked for

inline ScorePoint along(const ScorePoint& from, const ScorePoint& to, double share) {
  return {from.w + share * (to.w - from.w), from.target + share * (to.target - from.target),
          from.z + share * (to.z - from.z)};
}

}  // namespace detail

// Returns a point at which excess(point) rises through 0, or nothing if it is still negative at the
// profile's limit. It must be negative at `below`, and `first` is any point beyond that.
//
// This is the secant method. It strides out ever faster until it has passed the root, and from then
// on it bisects whenever a step would leave the bracket.
template <class Profile, class Excess>
std::optional<ScorePoint> rising_root(const Profile& profile, const Excess& excess,
                                      const ScorePoint& below, const ScorePoint& first) {
  ScorePoint last = below, point = first;
  double at_last = excess(below), low = below.w, high = INFINITY, growth = 4;
  for (int step = 0; step < detail::kMostSteps; ++step) {
    const double value = excess(point), share = value / (value - at_last);
    if (std::abs(value) < detail::kSettled) {
      const bool is_close = std::abs(share) < 1 && std::isfinite(last.target);
      return is_close ? detail::along(point, last, share) : point;
    }
    (value < 0 ? low : high) = point.w;
    if (low >= profile.limit()) return std::nullopt;
    if (high - low < 1e-14 * low) return point;

    double w = point.w + share * (last.w - point.w);
    const double top = std::isinf(high) ? std::min(low * growth, profile.limit()) : high;
    if (!(w > low && w < top) || (step >= detail::kFreeSteps && step % 2 == 0)) {
      if (std::isinf(high)) {
        w = top;
        growth = std::min(growth * growth, 1e4);
      } else {
        w = low == 0 ? high / 8 : std::sqrt(low * high);
      }
    }
    last = point;
    at_last = value;
    point = profile.at(w);
  }
  throw ConvergenceError("the search for the end of a score interval did not converge");
}

// Returns the lower ends, or `edge` for both if the statistic never reaches the critical value d.
// `guess` is a w near the standard end.
template <class Profile>
Ends lower_ends(const Profile& profile, const Smoothed& smoothed, const ContrastRule& rule,
                double d, double guess, double edge) {
  const ScorePoint origin = profile.origin();
  const auto reaching = [&](double z, const ScorePoint& first) {
    return rising_root(profile, [z](const ScorePoint& at) { return at.z - z; }, origin, first);
  };
  const auto standard = reaching(d, profile.at(std::min(guess, profile.limit())));
  if (!standard) return {edge, edge};
  // The rule's edge costs more than a fit, and hardly moves along the profile. So the origin, which
  // only aims the first step, borrows it from the standard end.
  double memory = NAN;
  const double first_edge = rule.edge(smoothed.rho, smoothed.statistic_at(*standard), memory);
  const auto excess = [&](const ScorePoint& at) {
    if (at.w == 0 || at.w == standard->w) return at.z - first_edge;
    return at.z - rule.edge(smoothed.rho, smoothed.statistic_at(at), memory);
  };
  const auto root = rising_root(profile, excess, origin, *standard);
  if (!root) return {edge, standard->target};

  const double slope = (root->z - origin.z) * smoothed.error / (origin.target - root->target);
  const bool is_linear = slope * detail::kNearlyLinear > 1 && slope < detail::kNearlyLinear;
  const auto far =
      is_linear ? std::nullopt : reaching(detail::kPastTheEdge * rule.farthest_end(), *standard);
  if (far && far->w > root->w) {
    // The interval must hold every accepted value, so look for the outermost.
    ScorePoint outer = *far;
    for (int k = detail::kScanned - 1; k > 0; --k) {
      const ScorePoint inner =
          profile.at(root->w * std::pow(far->w / root->w, 1.0 * k / detail::kScanned));
      if (excess(inner) < 0) {
        return {rising_root(profile, excess, inner, outer).value_or(outer).target,
                standard->target};
      }
      outer = inner;
    }
  }
  return {root->target, standard->target};
}

}  // namespace priorci::score
