#include "score/cells.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "runtime/parallel.hpp"
#include "score/search.hpp"
#include "score/skewness.hpp"

namespace priorci::score {
namespace {

// On the logarithmic scale, a cell with only events stays at 1 until the multiplier reaches the end
// of its range, and then falls freely. Giving it so small a failure makes that one smooth path.
constexpr double kLeastFailures = 1e-11;
constexpr double kLargestParameter = 1e40;
constexpr std::size_t kPart = 512;  // intervals for one thread to take at a time

// One cell that has a weight in the target.
struct Term {
  double weight, events, size;
};
using Terms = std::vector<Term>;

double on_link(Link link, double events, double size) {
  if (link == Link::kIdentity) return events / size;
  return std::log(events / (link == Link::kLogit ? size - events : size));
}

// The restricted fits of one target, from its estimate downwards. With the multiplier lambda, a
// cell of weight a gives up l = lambda a of its events. The parameter w is about the statistic, and
// is mapped so that lambda nears the end of its range as w grows without limit.
class CellProfile {
 public:
  // `side` is 1 for the target itself, or -1 for its negative. `error` is its smoothed one.
  // The statistics are divided by `kappa`.
  CellProfile(const CellCounts& counts, std::size_t interval, const Terms& terms, double side,
              double estimate, double error, double kappa)
      : link_(counts.link),
        terms_(terms),
        side_(side),
        estimate_(side * estimate),
        multiplier_per_w_(kappa * counts.dispersions[interval] / error),
        inverse_dispersion_(1 / counts.dispersions[interval]),
        inverse_kappa_(1 / kappa),
        is_corrected_(counts.is_corrected) {
    bool can_fall = false;
    for (const Term& term : terms) {
      const double a = side * term.weight, spare = a > 0 ? term.events : term.size - term.events;
      if (link_ == Link::kIdentity) {
        edge_ += std::min(a, 0.0);
        can_fall |= spare > 0;
      } else if (a > 0 || link_ == Link::kLogit) {
        largest_ = std::min(largest_, spare / std::abs(a));
      }
    }
    if (link_ != Link::kIdentity) edge_ = -INFINITY;
    is_stuck_ = link_ == Link::kIdentity ? !can_fall : largest_ == 0;
  }

  // The least value that the target can have.
  double edge() const { return edge_; }
  // Whether the likelihood is already greatest at the edge, so that the statistic stays 0.
  bool is_stuck() const { return is_stuck_; }
  double limit() const { return kLargestParameter; }
  ScorePoint origin() const { return {0, estimate_, 0}; }

  ScorePoint at(double w) const {
    const double unbounded = w * multiplier_per_w_, shrinking = 1 / (1 + unbounded / largest_);
    const double lambda = unbounded * shrinking, room = largest_ * shrinking;
    // Returns count - lambda a. Near the end of the range only this form keeps its digits.
    const auto less = [&](double count, double a) {
      return a > 0 && unbounded > largest_ ? (count / a - largest_ + room) * a : count - lambda * a;
    };
    double target = 0, variance = 0, third = 0;  // The last two are the estimate's cumulants.
    for (const auto& [weight, y, n] : terms_) {
      const double a = side_ * weight;
      if (link_ == Link::kIdentity) {
        const double l = lambda * a;
        const double root =
            std::sqrt(l > 0 ? (n - l) * (n - l) + 4 * l * (n - y) : (n + l) * (n + l) - 4 * l * y);
        const double mean = proportion(y, n, l, root);
        target += a * mean;
        const double rest = proportion(n - y, n, -l, root), part = a * a * mean * rest / n;
        variance += part, third += part * a * (rest - mean) / n;
        continue;
      }
      const double events = less(y, a);
      if (link_ == Link::kLogRate) {
        target += a * std::log(events / n);
        const double part = a * a / events;
        variance += part, third += part * a / events;
      } else if (link_ == Link::kLogit) {
        const double failures = less(n - y, -a);
        target += a * std::log(events / failures);
        const double slope = a / (events * failures);
        variance += a * n * slope, third += a * n * slope * slope * (failures - events);
      } else {
        const double odds_against = std::max(n - y, kLeastFailures) / events;
        target -= a * std::log(1 + odds_against);
        const double part = a * a * odds_against / n;
        variance += part, third += part * a * (odds_against - 1) / n;
      }
    }
    const double root = std::sqrt(variance * inverse_dispersion_), z = lambda * root;
    return {w, target,
            inverse_kappa_ * (is_corrected_ ? corrected(z, third / variance / root) : z)};
  }

 private:
  // Returns the root in [0, 1] of l m^2 - (n + l) m + y, given the root of its discriminant.
  static double proportion(double y, double n, double l, double root) {
    return n + l > 0 ? 2 * y / (n + l + root) : (n + l - root) / (2 * l);
  }

  Link link_;
  const Terms& terms_;
  double side_, estimate_, multiplier_per_w_, inverse_dispersion_, inverse_kappa_;
  bool is_corrected_;
  double largest_ = INFINITY;  // multiplier
  double edge_ = 0;
  bool is_stuck_;
};

// Calls work(item, place, terms, estimate) for `count` items, which run through the places
// [experiment][interval] once or several times. `estimate` is the maximum-likelihood one.
template <class Work>
void for_each_target(const CellCounts& counts, std::size_t count, const Work& work) {
  std::vector<std::vector<std::pair<std::size_t, double>>> used(counts.intervals);
  for (std::size_t at = 0; at < counts.intervals * counts.terms; ++at) {
    if (counts.weights[at] == 0) continue;
    const std::size_t cell =
        counts.target_cells ? static_cast<std::size_t>(counts.target_cells[at]) : at % counts.terms;
    used[at / counts.terms].emplace_back(cell, counts.weights[at]);
  }
  parallel_for((count + kPart - 1) / kPart, [&](std::size_t part) {
    Terms terms;
    for (std::size_t item = part * kPart; item < std::min(count, (part + 1) * kPart); ++item) {
      const std::size_t place = item % (counts.experiments * counts.intervals);
      const std::size_t k = place % counts.intervals,
                        first = place / counts.intervals * counts.cells;
      double estimate = 0;
      terms.clear();
      for (const auto& [cell, weight] : used[k]) {
        const Term term{weight, counts.events[first + cell], counts.sizes[first + cell]};
        terms.push_back(term);
        estimate += term.weight * on_link(counts.link, term.events, term.size);
      }
      work(item, place, terms, estimate);
    }
  });
}

}  // namespace

void fill_intervals(const CellCounts& counts, const SmoothedArrays& smoothed, const Rules& rules,
                    const double* critical_values, const double* kappas, const IntervalArrays& out,
                    const int* places) {
  const auto fill = [&](std::size_t i, std::size_t, const Terms& terms, double estimate) {
    const std::size_t interval = i % counts.intervals,
                      k = places ? static_cast<std::size_t>(places[i]) : interval;
    const Smoothed fit{smoothed.estimate[i], kappas[k] * smoothed.error[i], smoothed.statistic[i],
                       smoothed.rho[i]};
    const auto ends = [&](double side) {
      if (std::isnan(fit.error)) return Ends{NAN, NAN};
      const CellProfile profile(counts, interval, terms, side, estimate, smoothed.error[i],
                                kappas[k]);
      if (profile.is_stuck()) return Ends{profile.edge(), profile.edge()};
      const double d = critical_values[k];
      return lower_ends(profile, side > 0 ? fit : fit.negated(), rules[k], d, d, profile.edge());
    };
    const Ends lower = ends(1), upper = ends(-1);
    out.estimate[i] = std::isnan(fit.error) ? NAN : estimate;
    out.low[i] = lower.of_rule;
    out.standard_low[i] = lower.standard;
    out.high[i] = 0 - upper.of_rule;  // Unlike negation, this never gives a negative zero.
    out.standard_high[i] = 0 - upper.standard;
  };
  for_each_target(counts, counts.experiments * counts.intervals, fill);
}

void fill_statistics(const CellCounts& counts, const double* errors, const double* nulls,
                     std::size_t count, double* out) {
  const auto statistic = [&](std::size_t k, const Terms& terms, double estimate, double error,
                             double null) -> double {
    if (std::isnan(error) || std::isnan(null)) return NAN;
    if (std::isnan(estimate)) return 0;
    const double side = estimate > null ? 1 : -1;
    const CellProfile profile(counts, k, terms, side, estimate, error, 1);
    if (estimate == null) {
      const double z = profile.at(0).z;
      return std::isfinite(z) ? side * z : 0;
    }
    if (side * null <= profile.edge()) return side * INFINITY;
    const auto excess = [&](const ScorePoint& at) { return (side * null - at.target) / error; };
    const double wald = std::abs(estimate - null) / error;
    const auto root =
        rising_root(profile, excess, profile.origin(), profile.at(std::isinf(wald) ? 1 : wald));
    return side * (root ? root->z : INFINITY);
  };
  for_each_target(
      counts, count, [&](std::size_t item, std::size_t place, const Terms& terms, double estimate) {
        out[item] =
            statistic(place % counts.intervals, terms, estimate, errors[place], nulls[item]);
      });
}

}  // namespace priorci::score
