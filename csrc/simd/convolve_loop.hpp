// One Kronrod panel of the halving recursion, with the slab's values of S in the lanes.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

inline Vec slab_value(const Stretch& stretch, double fraction, int lane) {
  const double z = stretch.from + (stretch.to - stretch.from) * fraction, square = z * z;
  const double* c = stretch.coefficients + lane;
  Vec even = load(c + (kSlabSize - 2) * kSlabSize), odd = load(c + (kSlabSize - 1) * kSlabSize);
  for (int k = kSlabSize - 4; k >= 0; k -= 2) {
    even = even * square + load(c + k * kSlabSize);
    odd = odd * square + load(c + (k + 1) * kSlabSize);
  }
  return odd * z + even;
}

inline double convolve(const Stretch& first, const Stretch& second, double from, double to,
                       const double* half_widths, double* out) {
  double errors[kSlabSize];
  for (int lane = 0; lane < kSlabSize; lane += kLanes) {
    const Vec half_width = load(half_widths + lane);
    Vec value{}, even{}, odd{};
    for (int j = 0; j < kronrod::kNodes; ++j) {
      const double fraction = 0.5 * (1 + kronrod::kNode[j]);
      const double null = kronrod::kWeight[j] - kronrod::kGaussWeight[j];
      const Vec y = normal_pdf(half_width * (from + (to - from) * fraction)) *
                    slab_value(first, fraction, lane) * slab_value(second, fraction, lane);
      value += kronrod::kWeight[j] * y;
      even += null * y;
      odd += null * kronrod::kNode[j] * y;
    }
    const Vec scale = half_width * (0.5 * (to - from));
    store(out + lane, value * scale);
    store(errors + lane, max(abs(even), abs(odd)) * scale);
  }
  double largest = 0;
  for (double error : errors) largest = error <= largest ? largest : error;
  return largest;
}

}  // namespace
}  // namespace priorci::simd
