// A cell's value and error estimates, from its sums over w at each Gauss node in x.
#pragma once

#include <algorithm>
#include <cmath>

#include "math/gauss.hpp"
#include "simd/routines.hpp"
#include "window/heuristics.hpp"

namespace priorci {

// How smooth the integrand is, which decides how far its error estimates may be discounted.
struct Roughness {
  enum class Kinks { kNone, kFaint, kStrong };

  Kinks kinks = Kinks::kNone;
  // The least share of the last Legendre coefficients in x that counts as error.
  double floor = 0;
  double unseen = 0;  // about the error that the kinks cause in a Gauss rule over all of w
  double credit = kinks == Kinks::kNone ? heuristics::kSmoothCredit : heuristics::kKronrodCredit;

  const gauss::Rule& rule_in_x() const {
    return floor > heuristics::kLobattoFrom ? gauss::kLobatto : gauss::kLegendre;
  }

  // Returns the roughness for a Gauss rule over all of w, which is used only where the kinks' error
  // is within the tolerance.
  Roughness for_gauss_rule() const {
    return {Kinks::kNone, floor, unseen, heuristics::kGaussCredit};
  }
};

struct CellEstimate {
  double value, x_error, w_error;
};

// In w, where the kernel's kinks are crossed, the estimate is the error of a rule with half the
// rows, with some credit for the whole rule's being better. Strong kinks get no credit, and their
// errors at different x may not cancel.
//
// In x the integrand has been smoothed by the sum over w, and its Legendre coefficients fall by a
// ratio q every two degrees. The rule errs by about the 16th, which is q^4.5 times the last pair
// seen. The estimate is q^2 times that pair, or q^3 with no kinks. It is at least `floor` times the
// pair, for a faint kink under a smooth curve.
//
// Null rules come in pairs, one even and one odd: one alone can vanish by chance.
inline CellEstimate estimate_cell(const simd::Sums& sums, const Roughness& roughness) {
  const gauss::Rule& rule = roughness.rule_in_x();
  double c[gauss::kNodes]{}, even = 0, odd = 0, size = 0;
  for (int j = 0; j < gauss::kNodes / 2; ++j) {  // the rule is symmetric
    const int mirror = gauss::kNodes - 1 - j;
    const double left = sums.value[j], right = sums.value[mirror];
    for (int k = 0; k < gauss::kNodes; k += 2) {
      c[k] += rule.analysis[j][k] * (left + right);
      c[k + 1] += rule.analysis[j][k + 1] * (left - right);
    }
    size += rule.weight[j] * (std::abs(left) + std::abs(right));
    even += rule.weight[j] * (sums.even_null[j] + sums.even_null[mirror]);
    odd += rule.weight[j] * (sums.odd_null[j] + sums.odd_null[mirror]);
  }
  const auto pair = [&](int k) { return std::abs(c[k]) + std::abs(c[k + 1]) + 1e-300; };
  const double q = std::min(1.0, std::max(pair(6) / pair(4), pair(4) / pair(2)));
  const double discount =
      std::max(q * q * (roughness.kinks == Roughness::Kinks::kNone ? q : 1), roughness.floor);
  if (roughness.kinks == Roughness::Kinks::kStrong) {
    double uncancelled = 0;
    for (int j = 0; j < gauss::kNodes; ++j) {
      uncancelled +=
          rule.weight[j] * std::max(std::abs(sums.even_null[j]), std::abs(sums.odd_null[j]));
    }
    return {c[0], pair(6) * discount, uncancelled};
  }
  const double gauss_error = std::max(std::abs(even), std::abs(odd));
  const bool resolved = gauss_error < heuristics::kResolved * size;
  return {c[0], pair(6) * discount, gauss_error * (resolved ? roughness.credit : 1)};
}

}  // namespace priorci
