// A cell's value and error estimates, from its sums over w at each Gauss node in x.
#pragma once

#include <algorithm>
#include <cmath>

#include "integrals/heuristics.hpp"
#include "math/gauss.hpp"
#include "simd/routines.hpp"

namespace priorci {

// How far an integrand's smoothness may be trusted. The default is for one with no kinks.
struct Roughness {
  double floor = 0;
  bool strong_kinks = false;

  const gauss::Rule& rule_in_x() const {
    return floor > heuristics::kLobattoFrom ? gauss::kLobatto : gauss::kLegendre;
  }
};

struct CellEstimate {
  double value, x_error, w_error;
};

// In w, where the kernel's kinks are crossed, the estimate is the error of the embedded Gauss rule,
// with some credit for the Kronrod rule's being better. Strong kinks get no credit, and their
// errors at different x may not cancel.
//
// In x the integrand has been smoothed by the sum over w, and its Legendre coefficients fall by a
// ratio q every two degrees. The rule errs by about the 16th, which is q^4.5 times the last pair
// seen. The estimate is q^2 times that pair, and at least `floor` times it, for a faint kink
// under a smooth curve. An integrand with no kinks has a floor of 0, and gets q^3.
//
// Null rules come in pairs, one even and one odd: one alone can vanish by chance.
inline CellEstimate estimate_cell(const simd::Sums& sums, Roughness roughness) {
  const gauss::Rule& rule = roughness.rule_in_x();
  double c[gauss::kNodes]{}, even = 0, odd = 0, size = 0, uncancelled = 0;
  for (int j = 0; j < gauss::kNodes; ++j) {
    for (int k = 0; k < gauss::kNodes; ++k) c[k] += rule.analysis[j][k] * sums.value[j];
    size += rule.weight[j] * std::abs(sums.value[j]);
    uncancelled +=
        rule.weight[j] * std::max(std::abs(sums.even_null[j]), std::abs(sums.odd_null[j]));
    even += rule.weight[j] * sums.even_null[j];
    odd += rule.weight[j] * sums.odd_null[j];
  }
  const auto pair = [&](int k) { return std::abs(c[k]) + std::abs(c[k + 1]) + 1e-300; };
  const double q = std::min(1.0, std::max(pair(6) / pair(4), pair(4) / pair(2)));
  const double discount = roughness.floor > 0 ? std::max(q * q, roughness.floor) : q * q * q;
  if (roughness.strong_kinks) return {c[0], pair(6) * discount, uncancelled};
  const double gauss_error = std::max(std::abs(even), std::abs(odd));
  const bool resolved = gauss_error < heuristics::kResolved * size;
  return {c[0], pair(6) * discount, gauss_error * (resolved ? heuristics::kKronrodCredit : 1)};
}

}  // namespace priorci
