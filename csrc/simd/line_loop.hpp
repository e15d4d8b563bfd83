// One panel of a line integral, with a noncentrality in each lane.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

constexpr int kLineNodes = kronrod::kNodes;

// NoncentralT::density at every node, and with `Slopes` the slope of its logarithm. Each stage is a
// loop of its own, so that the processor overlaps the nodes' long chains.
template <bool Slopes>
class NoncentralDensities {
 public:
  NoncentralDensities(const NoncentralForm& form, const LineNodes& nodes)
      : form_(form), psi_(nodes.psi) {
    for (int j = 0; j < kLineNodes; ++j) {
      spread_[j] = form.df + psi_[j] * psi_[j];
      inverse_spread_[j] = 1 / spread_[j];
    }
  }

  PRIORCI_INLINE void find(Vec mu) {
    Vec power[kLineNodes], mode[kLineNodes], factor[kLineNodes];
    Place place[kLineNodes];
    const double df = form_.df;
    const bool is_normal = df == HUGE_VAL;
    for (int j = 0; is_normal && j < kLineNodes; ++j) {
      log_slope[j] = mu - psi_[j];
      power[j] = log_slope[j] * log_slope[j] * (-0.5 * kLog2E);
    }
    for (int j = 0; !is_normal && j < kLineNodes; ++j) {
      const Vec pull = mu * psi_[j], discriminant = root(pull * pull + 4 * df * spread_[j]);
      mode[j] = max((pull + discriminant) * (0.5 * inverse_spread_[j]), splat(1e-100));
      factor[j] = df / (mode[j] * discriminant);
    }
    for (int j = 0; !is_normal && j < kLineNodes; ++j) {
      const Vec position = min(factor[j], splat(1 - 1e-15)) * splat(form_.pieces) - 0.5;
      place[j].set(position);
      factor[j] = mode[j] * root(factor[j]);
      const Vec miss = psi_[j] * mode[j] - mu;
      power[j] = (df * kLog2E) * log_shape(mode[j]) - (0.5 * kLog2E) * miss * miss;
    }
    for (int j = 0; j < kLineNodes; j += 5) scaled_powers_of_two<5>(power + j, density + j);
    for (int j = 0; !is_normal && j < kLineNodes; ++j) {
      density[j] *= factor[j] * polynomials(form_.correction, place[j]);
      if constexpr (Slopes) {
        const Vec mean = mode[j] * polynomials(form_.mean_over_mode, place[j]);
        log_slope[j] = (df * mu * mean - (df + 1) * psi_[j]) * inverse_spread_[j];
      }
    }
  }

  Vec density[kLineNodes], log_slope[kLineNodes];

 private:
  const NoncentralForm& form_;
  const double* psi_;
  double spread_[kLineNodes], inverse_spread_[kLineNodes];
};

// The null rules are Kronrod less Gauss, and the same times the node: one alone could vanish.
PRIORCI_INLINE void store_value(const LineNodes& nodes, const Vec* density, int at, LineSums& out) {
  Vec value{}, even{}, odd{};
  for (int j = 0; j < kLineNodes; ++j) {
    const double null = kronrod::kWeight[j] - kronrod::kGaussWeight[j];
    const Vec term = nodes.weight[j] * density[j];
    value += kronrod::kWeight[j] * term;
    even += null * term;
    odd += null * kronrod::kNode[j] * term;
  }
  store(out.value + at, value);
  store(out.error + at, max(abs(even), abs(odd)));
}

PRIORCI_INLINE void store_moments(const LineNodes& nodes, const Vec* density, const Vec* log_slope,
                                  int at, LineSums& out) {
  Vec first[4]{}, second[7]{};
  for (int j = 0; j < kLineNodes; ++j) {
    const Vec weighted = kronrod::kWeight[j] * density[j], y = splat(nodes.y[j]);
    Vec once = nodes.first[j] * weighted;
    Vec twice = (nodes.second_slope[j] * log_slope[j] + nodes.second[j]) * weighted;
    PRIORCI_EACH(k, 4) first[k] += once, once *= y;
    PRIORCI_EACH(k, 7) second[k] += twice, twice *= y;
  }
  PRIORCI_EACH(k, 4) store(out.first[k] + at, first[k]);
  PRIORCI_EACH(k, 7) store(out.second[k] + at, second[k]);
}

template <bool Moments>
inline void line_sums(const NoncentralForm& form, const LineNodes& nodes, const Batch& batch,
                      LineSums& out) {
  NoncentralDensities<Moments> at_nodes(form, nodes);
  for (int at = 0; at < batch.count; at += kLanes) {
    double mu[kLanes];  // spare lanes repeat the first
    for (int l = 0; l < kLanes; ++l) mu[l] = batch.gamma[at + l < batch.count ? at + l : at];
    at_nodes.find(load(mu));
    store_value(nodes, at_nodes.density, at, out);
    if constexpr (Moments) store_moments(nodes, at_nodes.density, at_nodes.log_slope, at, out);
  }
}

}  // namespace
}  // namespace priorci::simd
