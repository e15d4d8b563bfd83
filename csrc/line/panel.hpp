// Tests of whether a Kronrod panel's nodes are close enough together to resolve its integrand. An
// error estimate cannot show a feature that falls between the nodes.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernel/student.hpp"
#include "math/kronrod.hpp"

namespace priorci::line {

using NodeValues = double[kronrod::kNodes];

constexpr int kMostHalvings = 50;  // by then a panel is as narrow as rounding
// Each half of a split panel gets this share of its tolerance. It can be over 1/2 because few
// halves come near theirs.
constexpr double kShareOfHalf = 0.6;
// A panel that the density barely reaches is skipped if it adds less than this share of its
// tolerance.
constexpr double kShareOfSkipped = 0.003;

// Neighbouring nodes may be this many widths of a feature apart, and still not step over it.
constexpr double kWidestGap = 0.9;
// A panel's ends lie 0.4% of its width beyond its outer nodes. This share allows amply for that.
constexpr double kBeyondNodes = 0.03;

// Returns whether the nodes could step over the density's peak.
inline bool misses_peak(const NodeValues& psi, const NoncentralT& density) {
  for (int j = 1; j < kronrod::kNodes; ++j) {
    const double gap = std::abs(psi[j] - psi[j - 1]);
    if (gap < kWidestGap) continue;
    const double nearest =
        psi[j] * psi[j - 1] > 0 ? std::min(std::abs(psi[j]), std::abs(psi[j - 1])) : 0;
    if (gap > kWidestGap * density.width_at(nearest)) return true;
  }
  return false;
}

// Returns whether the nodes could step over the place where a central t variable is near 0. Its
// distribution function rises there, and psi may have a spike.
inline bool misses_centre(const NodeValues& t) {
  for (int j = 1; j < kronrod::kNodes; ++j) {
    const double gap = t[j] - t[j - 1];
    if (gap * gap > kWidestGap * kWidestGap * (1 + std::max(t[j] * t[j - 1], 0.0) / 4)) return true;
  }
  return false;
}

// Returns a range that holds a function's values over the whole panel, from those at the nodes.
inline Range range_over_panel(const NodeValues& values) {
  Range range{values[0], values[0]};
  for (double value : values) range.include(value);
  const double margin = kBeyondNodes * range.width();
  return {range.low - margin, range.high + margin};
}

// Returns the noncentralities for which a panel with this total weight adds more than `negligible`.
inline Range live_noncentralities(const NoncentralT& density, Range psi, double weight,
                                  double negligible) {
  if (!(weight > negligible)) return {HUGE_VAL, -HUGE_VAL};
  return density.within_reach(psi, std::sqrt(2 * std::log(weight / negligible)));
}

// Returns the share of a panel's terms below which an error estimate is only rounding. That comes
// from the density's table, and from psi, whose rounding the density magnifies.
inline double rounding_share(Range psi) { return 1e-13 + 1e-15 * std::max(-psi.low, psi.high); }

}  // namespace priorci::line
