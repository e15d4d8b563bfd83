// What the integrals over a batch of gamma share: its members, their results and derivatives.
//
// On one piece, b and s are cubics in y = x - knot. The derivative of an integral in the
// coefficient of y^k is the k-th moment of its integrand's derivative in b or s, so first
// derivatives need 4 moments and second derivatives 7. KnotBasis turns them into derivatives in
// the knot values.
#pragma once

#include <cstdint>

#include "simd/routines.hpp"

namespace priorci {

// The positions, in a batch's list of gamma, of those that a cell or a panel has still to do.
struct Members {
  std::uint8_t index[simd::kBatch];
  int count = 0;

  void add(int member) { index[count++] = static_cast<std::uint8_t>(member); }
};

constexpr int kFirstMoments = 4, kSecondMoments = 7;
constexpr int kMomentsB = 0;
constexpr int kMomentsS = kMomentsB + kFirstMoments;
constexpr int kMomentsBB = kMomentsS + kFirstMoments;
constexpr int kMomentsBS = kMomentsBB + kSecondMoments;
constexpr int kMomentsSS = kMomentsBS + kSecondMoments;
constexpr int kMoments = kMomentsSS + kSecondMoments;

// Where an integral's results go, for each gamma. All but the values may be null.
struct Results {
  double* values;
  double* moments = nullptr;  // [gamma][piece][kMoments]
  double* errors = nullptr;   // the estimates, for comparing with the true errors
};

}  // namespace priorci
