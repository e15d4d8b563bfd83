// A rule applied to a run of experiments, a short block at a time: x, then b and s, then intervals.
#pragma once

#include "simd/lanes.hpp"

namespace priorci::simd {
namespace {

constexpr int kApplyBlock = 64;

struct alignas(64) ApplyBlock {
  double x[kApplyBlock], sigma[kApplyBlock], shift[kApplyBlock], width[kApplyBlock];
};

// Fills x and sigma, with NaN where an input is not finite. Returns the inputs' fingerprint.
template <int Estimates>
inline std::uint64_t find_statistics(const RuleForm& rule, const Experiments& in, std::size_t first,
                                     int count, ApplyBlock& block) {
  double contrast[Estimates];
  std::memcpy(contrast, rule.contrast, sizeof contrast);
  std::uint64_t fingerprint = 0;
  for (int i = 0; i < count; ++i) {
    const std::size_t row = first + static_cast<std::size_t>(i);
    const double* estimates = in.estimates + row * Estimates;
    block.sigma[i] = in.sigma[row * in.sigma_stride];
    // An effect's signs sum to zero, so a large common offset can be taken out exactly.
    const double offset = Estimates > 2 ? estimates[0] : 0;
    double total = 0;
    auto mixed = reinterpret<std::uint64_t>(block.sigma[i]);
    for (int k = 0; k < Estimates; ++k) {
      total += contrast[k] * (estimates[k] - offset);
      mixed = (mixed << 11 | mixed >> 53) + reinterpret<std::uint64_t>(estimates[k]);
    }
    block.x[i] = total;
    fingerprint += (mixed ^ mixed >> 32) * (2 * row + 1);
  }
  for (int i = count; i % kLanes != 0; ++i) block.x[i] = block.sigma[i] = 1;
  for (int i = 0; i < count; i += kLanes) {
    const Vec total = load(block.x + i), given = load(block.sigma + i);
    const Vec sigma = given + (total * 0 + given * 0);  // infinity times zero is NaN
    store(block.sigma + i, sigma);
    store(block.x + i, total / sigma);
  }
  return fingerprint;
}

// Fills shift and width with sigma times b(x) and s(x).
template <int Order>
inline void evaluate_splines(const RuleForm& rule, int count, ApplyBlock& block) {
  const int order = Order > 0 ? Order : rule.order;
  const double r = rule.breaks[rule.pieces];
  alignas(64) double piece[kApplyBlock], y[kApplyBlock];
  for (int i = 0; i < count; i += kLanes) {
    const Vec size = min(abs(load(block.x + i)), splat(r));
    Vec passed{}, left{};
    for (int k = 1; k < rule.pieces; ++k) {
      passed = size >= rule.breaks[k] ? passed + 1 : passed;
      left = size >= rule.breaks[k] ? splat(rule.breaks[k]) : left;
    }
    store(piece + i, passed);
    store(y + i, size - left);
  }
  for (int i = 0; i < (count + kLanes - 1) / kLanes * kLanes; ++i) {
    const int start = static_cast<int>(piece[i]) * order;
    double b = rule.b[start + order - 1], s = rule.s[start + order - 1];
    for (int k = order - 2; k >= 0; --k) {
      b = b * y[i] + rule.b[start + k];
      s = s * y[i] + rule.s[start + k];
    }
    block.shift[i] = b;
    block.width[i] = s;
  }
  for (int i = 0; i < count; i += kLanes) {
    const Vec x = load(block.x + i), sigma = load(block.sigma + i);
    const Vec b = abs(x) < r ? times_sign(load(block.shift + i), x) : Vec{};
    const Vec s = abs(x) < r ? load(block.width + i) : splat(rule.critical_value);
    store(block.shift + i, sigma * b);
    store(block.width + i, sigma * s);
  }
}

template <int Intervals, int Estimates>
inline void write_intervals(const RuleForm& rule, const double* estimates, const ApplyBlock& block,
                            int count, const Outputs& out, std::size_t offset) {
  double shifts[Intervals], scales[Intervals];
  std::memcpy(shifts, rule.shifts, sizeof shifts);
  std::memcpy(scales, rule.scales, sizeof scales);
  double center[kApplyBlock * Intervals], half[kApplyBlock * Intervals];
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < Intervals; ++k) {
      center[i * Intervals + k] = estimates[i * Estimates + k] - block.shift[i] * shifts[k];
      half[i * Intervals + k] = block.width[i] * scales[k];
    }
  }
  const std::size_t size = static_cast<std::size_t>(count) * Intervals;
  if (double* low = out.low) {
    for (std::size_t i = 0; i < size; ++i) low[offset + i] = center[i] - half[i];
  }
  if (double* high = out.high) {
    for (std::size_t i = 0; i < size; ++i) high[offset + i] = center[i] + half[i];
  }
  if (out.center) std::memcpy(out.center + offset, center, size * sizeof(double));
  if (out.half_width) std::memcpy(out.half_width + offset, half, size * sizeof(double));
}

template <int Intervals>
inline std::uint64_t apply_sized(const RuleForm& rule, const Experiments& in, const Outputs& out,
                                 std::size_t first, std::size_t last) {
  constexpr int kEstimates = Intervals == 1 ? 2 : Intervals;
  std::uint64_t fingerprint = 0;
  ApplyBlock block;
  for (; first < last; first += kApplyBlock) {
    const int count = last - first < kApplyBlock ? static_cast<int>(last - first) : kApplyBlock;
    fingerprint += find_statistics<kEstimates>(rule, in, first, count, block);
    rule.order == 4 ? evaluate_splines<4>(rule, count, block)
                    : evaluate_splines<0>(rule, count, block);
    write_intervals<Intervals, kEstimates>(rule, in.estimates + first * kEstimates, block, count,
                                           out, first * Intervals);
    if (out.statistic) {
      std::memcpy(out.statistic + first, block.x, static_cast<std::size_t>(count) * sizeof(double));
    }
  }
  return fingerprint;
}

inline std::uint64_t apply(const RuleForm& rule, const Experiments& in, const Outputs& out,
                           std::size_t first, std::size_t last) {
  const auto sized = rule.intervals == 1    ? apply_sized<1>
                     : rule.intervals == 4  ? apply_sized<4>
                     : rule.intervals == 8  ? apply_sized<8>
                     : rule.intervals == 16 ? apply_sized<16>
                                            : apply_sized<32>;
  return sized(rule, in, out, first, last);
}

}  // namespace
}  // namespace priorci::simd
