#include "score/adjusted.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "runtime/lazy.hpp"
#include "score/search.hpp"
#include "score/skewness.hpp"

namespace priorci::score {
namespace {

// A target has no finite estimate if its variance at the fit is so many times the smoothed fit's.
constexpr double kUnbounded = 1e4;
// These are distances from the smoothed estimate, over the sum of the sizes of the target's
// weights.
constexpr double kAccepted[] = {12, 100, 1000};  // An infinite estimate is usually reached at 12.
constexpr double kInfinite = 40;                 // An end that is further is taken as infinite.
constexpr double kNearlyZero = 0.1;              // Every rule accepts a statistic under this.
constexpr double kHugeStatistic =
    1e4;  // A walk to a null stops here, as its p-value is negligible.
constexpr int kMostMoves = 10000;

// The two fits that hold nothing. Most analyses never need the smoothed one.
struct Starts {
  const AdjustedCounts& model;
  Regression fitted{model.counts, model.fitted};
  Lazy<Regression> smoothed{};
};

// The fits with one target held, or its negative if `side` is -1.
class Profile {
 public:
  Profile(const Starts& starts, std::size_t interval, double side, double error, double kappa)
      : is_corrected_(starts.model.is_corrected),
        kappa_(kappa),
        root_dispersion_(std::sqrt(starts.model.dispersions[interval])),
        unbounded_(kUnbounded * std::pow(error / root_dispersion_, 2)),
        fit_(starts.fitted) {
    Vector target(starts.model.fitted.size());
    add_multiple(target.data(), side, starts.model.targets + interval * target.size(),
                 target.size());
    fit_->hold(target);
    estimate = fit_->value(), has_drifted = fit_->variance() > unbounded_;
    if (!has_drifted) return;
    fit_.emplace(starts.smoothed.get(starts.model.counts, starts.model.smoothed));
    fit_->hold(target);
  }

  double estimate;
  bool has_drifted;

  // Makes the target fall from a value that is accepted, by `unit` for each unit of w. That is its
  // estimate, unless the fit has drifted: one nearer to the smoothed estimate is then quicker.
  void start_search(double smoothed, double size, double unit) {
    start_ = estimate, unit_ = unit;
    for (const double distance : kAccepted) {
      if (!has_drifted || !(uncorrected(smoothed + distance * size) < kNearlyZero)) continue;
      start_ = smoothed + distance * size;
      break;
    }
    limit_ = (start_ - std::min(start_, smoothed) + kInfinite * size) / unit;
    origin_ = {0, start_, has_drifted ? statistic(start_) : corrected_statistic(0)};
  }

  double limit() const { return limit_; }
  ScorePoint origin() const { return origin_; }
  ScorePoint at(double w) const { return {w, start_ - w * unit_, statistic(start_ - w * unit_)}; }

  // Returns the statistic that is tested for that value, over kappa.
  double statistic(double value) const { return corrected_statistic(uncorrected(value)); }

 private:
  double corrected_statistic(double z) const {
    const bool is_skewed = is_corrected_ && fit_->variance() < unbounded_;
    return (is_skewed ? corrected(z, fit_->skewness() * root_dispersion_) : z) / kappa_;
  }

  double uncorrected(double value) const {
    if (!std::isfinite(value)) return -value;
    for (int move = 0; move < kMostMoves; ++move) {
      const double distance = value - fit_->value(), share = fit_->move_towards(value);
      const double z = fit_->fit() / root_dispersion_;
      if (share == 1 || (std::abs(z) > kHugeStatistic && z * distance < 0)) return z;
    }
    throw ConvergenceError("the fit of the counts with a target held did not converge");
  }

  bool is_corrected_;
  double kappa_, root_dispersion_, unbounded_, start_ = 0, unit_ = 0, limit_ = 0;
  ScorePoint origin_{};
  mutable std::optional<Regression> fit_;  // the last, from which the next one starts
};

}  // namespace

void fill_intervals(const AdjustedCounts& counts, const SmoothedArrays& smoothed,
                    const Rules& rules, const double* critical_values, const double* kappas,
                    const double* sizes, const IntervalArrays& out) {
  const Starts starts{counts};
  std::vector<char> has_drifted(counts.intervals);
  parallel_for(2 * counts.intervals, [&](std::size_t task) {
    const std::size_t k = task / 2;
    const bool is_lower = task % 2 == 0;
    const double side = is_lower ? 1 : -1, d = critical_values[k];
    const Smoothed fit{side * smoothed.estimate[k], kappas[k] * smoothed.error[k],
                       side * smoothed.statistic[k], smoothed.rho[k]};
    Profile profile(starts, k, side, smoothed.error[k], kappas[k]);
    profile.start_search(fit.estimate, sizes[k], fit.error);
    const double guess = std::max(profile.origin().target - fit.estimate, 0.0) / fit.error + d;
    const Ends ends = lower_ends(profile, fit, rules[k], d, guess, -INFINITY);
    (is_lower ? out.low : out.high)[k] = side * ends.of_rule;
    (is_lower ? out.standard_low : out.standard_high)[k] = side * ends.standard;
    if (is_lower) out.estimate[k] = profile.estimate, has_drifted[k] = profile.has_drifted;
  });
  for (std::size_t k = 0; k < counts.intervals; ++k) {
    const double ends = out.standard_low[k] + out.standard_high[k];
    if (has_drifted[k] && !std::isfinite(ends)) out.estimate[k] = ends;
  }
}

void fill_statistics(const AdjustedCounts& counts, const double* errors, const double* nulls,
                     std::size_t count, double* out) {
  const Starts starts{counts};
  parallel_for(count, [&](std::size_t i) {
    const std::size_t k = i % counts.intervals;
    out[i] = Profile(starts, k, 1, errors[k], 1).statistic(nulls[i]);
  });
}

}  // namespace priorci::score
