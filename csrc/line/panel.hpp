// What the nodes of a Kronrod panel show of its integrand's shape.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernel/student.hpp"
#include "math/kronrod.hpp"

namespace priorci::line {

using NodeValues = double[kronrod::kNodes];

constexpr int kMostHalvings = 50;          // by then a panel is as narrow as rounding
constexpr double kShareOfHalf = 0.6;       // of a panel's tolerance: few halves come near theirs
constexpr double kShareOfSkipped = 0.003;  // of it, for a panel that the density does not reach

// Neighbouring nodes may be this many widths of a feature apart, and still not step over it.
constexpr double kWidestGap = 0.9;
constexpr double kBeyondNodes = 0.03;  // the ends lie 0.4% of the panel past the nodes; with room

// Whether the nodes could step over the density's peak.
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

// Whether they could step over the place where a central t variable is near 0. Its distribution
// rises there, and psi may have a spike.
inline bool misses_centre(const NodeValues& t) {
  for (int j = 1; j < kronrod::kNodes; ++j) {
    const double gap = t[j] - t[j - 1];
    if (gap * gap > kWidestGap * kWidestGap * (1 + std::max(t[j] * t[j - 1], 0.0) / 4)) return true;
  }
  return false;
}

inline Range range_over_panel(const NodeValues& values) {
  Range range{values[0], values[0]};
  for (double value : values) range.include(value);
  const double margin = kBeyondNodes * range.width();
  return {range.low - margin, range.high + margin};
}

// The noncentralities for which a panel with this total weight adds more than `negligible`.
inline Range live_noncentralities(const NoncentralT& density, Range psi, double weight,
                                  double negligible) {
  if (!(weight > negligible)) return {HUGE_VAL, -HUGE_VAL};
  return density.within_reach(psi, std::sqrt(2 * std::log(weight / negligible)));
}

// An error estimate under this share of a panel's terms is rounding: that of the density's table,
// and that of psi, which the density magnifies.
inline double rounding_share(Range psi) { return 1e-13 + 1e-15 * std::max(-psi.low, psi.high); }

}  // namespace priorci::line
