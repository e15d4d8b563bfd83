// A rule applied to a run of experiments, a short block at a time: x, then b and s, then intervals.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

constexpr int kApplyBlock = 16;

struct alignas(64) ApplyBlock {
  double x[kApplyBlock], sigma[kApplyBlock], shift[kApplyBlock], width[kApplyBlock];
};

// A batch's fingerprint is the sum of its rows', so that threads may add them in any order.
inline std::uint64_t mix(std::uint64_t mixed, double value) {
  return (mixed << 11 | mixed >> 53) + reinterpret<std::uint64_t>(value);
}
inline std::uint64_t row_fingerprint(std::uint64_t mixed, std::size_t row) {
  return (mixed ^ mixed >> 32) * (2 * row + 1);
}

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
    // Where the signs cancel, as an effect's do, a large common offset can be taken out exactly.
    const double offset = rule.signs_cancel ? estimates[0] : 0;
    double total = 0;
    auto mixed = reinterpret<std::uint64_t>(block.sigma[i]);
    for (int k = 0; k < Estimates; ++k) {
      total += contrast[k] * (estimates[k] - offset);
      mixed = mix(mixed, estimates[k]);
    }
    block.x[i] = total;
    fingerprint += row_fingerprint(mixed, row);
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

struct ShiftAndWidth {
  Vec b, s;
};

#if PRIORCI_LANES != 4
// For a few cubic pieces, blending every piece's coefficients beats looking one up for each lane.
inline ShiftAndWidth few_cubics(const RuleForm& rule, Vec size) {
  Vec b[4], s[4], left{};
  for (int k = 0; k < 4; ++k) b[k] = splat(rule.b[k]), s[k] = splat(rule.s[k]);
  for (int piece = 1; piece < rule.pieces; ++piece) {
    const Vec knot = splat(rule.breaks[piece]);
    left = size >= knot ? knot : left;
    PRIORCI_UNROLL
    for (int k = 0; k < 4; ++k) {
      b[k] = size >= knot ? splat(rule.b[4 * piece + k]) : b[k];
      s[k] = size >= knot ? splat(rule.s[4 * piece + k]) : s[k];
    }
  }
  const Vec y = size - left;
  return {((b[3] * y + b[2]) * y + b[1]) * y + b[0], ((s[3] * y + s[2]) * y + s[1]) * y + s[0]};
}
#else
// With four lanes, counting the knots passed and transposing each lane's cubic is faster still.
inline ShiftAndWidth few_cubics(const RuleForm& rule, Vec size) {
  Bits passed{};
  for (int k = 1; k < rule.pieces; ++k) {
    passed = passed - reinterpret<Bits>(size >= splat(rule.breaks[k]));
  }
  std::uint64_t at[kLanes];
  std::memcpy(at, &passed, sizeof at);
  const double* knots = rule.breaks;
  const Vec y = size - Vec(_mm256_setr_pd(knots[at[0]], knots[at[1]], knots[at[2]], knots[at[3]]));
  const auto cubic = [&](const double* c) -> Vec {
    const auto two_terms = [&](int lane, int k) {
      return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(c + 4 * at[lane] + k)),
                                  _mm_loadu_pd(c + 4 * at[lane + 2] + k), 1);
    };
    const Vec a = two_terms(0, 0), b = two_terms(1, 0), e = two_terms(0, 2), f = two_terms(1, 2);
    const Vec c0 = _mm256_unpacklo_pd(a, b), c1 = _mm256_unpackhi_pd(a, b);
    const Vec c2 = _mm256_unpacklo_pd(e, f), c3 = _mm256_unpackhi_pd(e, f);
    return ((c3 * y + c2) * y + c1) * y + c0;
  };
  return {cubic(rule.b), cubic(rule.s)};
}
#endif

// Which of the intervals between the edges holds the value; the first or last if none does.
inline int interval_of(double value, const double* edges, int count) {
  int found = 0;
  for (int span = count; span > 1; span -= span / 2)
    found += value >= edges[found + span / 2] ? span / 2 : 0;
  return found;
}

inline ShiftAndWidth look_up_pieces(const RuleForm& rule, Vec size) {
  double x[kLanes], b[kLanes], s[kLanes];
  store(x, size);
  for (int l = 0; l < kLanes; ++l) {
    const int piece = interval_of(x[l], rule.breaks, rule.pieces);
    const double y = x[l] - rule.breaks[piece];
    double shift = 0, width = 0;
    for (int k = (piece + 1) * rule.order - 1; k >= piece * rule.order; --k) {
      shift = shift * y + rule.b[k];
      width = width * y + rule.s[k];
    }
    b[l] = shift, s[l] = width;
  }
  return {load(b), load(s)};
}

PRIORCI_INLINE ShiftAndWidth rule_at(const RuleForm& rule, Vec x) {
  const double r = rule.breaks[rule.pieces];
  const Vec size = min(abs(x), splat(r));
  const bool is_short = rule.order == 4 && rule.pieces <= 3 * kLanes;
  const ShiftAndWidth at = is_short ? few_cubics(rule, size) : look_up_pieces(rule, size);
  return {select(size < r, times_sign(at.b, x), Vec{}),
          select(size < r, at.s, splat(rule.critical_value))};
}

// Fills shift and width with sigma times b(x) and s(x).
inline void evaluate_splines(const RuleForm& rule, int count, ApplyBlock& block) {
  for (int i = 0; i < count; i += kLanes) {
    const Vec sigma = load(block.sigma + i);
    const ShiftAndWidth at = rule_at(rule, load(block.x + i));
    store(block.shift + i, sigma * at.b);
    store(block.width + i, sigma * at.s);
  }
}

// As many intervals as are written at a time: the cells come in fours.
template <int Intervals>
struct Group {
#if PRIORCI_LANES == 8
  using Type = double __attribute__((vector_size(32)));
#else
  using Type = Vec;
#endif
};
template <>
struct Group<1> {
  using Type = double;
};

template <int Intervals, int Estimates>
inline void write_intervals(const RuleForm& rule, const double* estimates, const ApplyBlock& block,
                            int count, const Outputs out, std::size_t offset) {
  using Values = typename Group<Intervals>::Type;
  constexpr int kStep = sizeof(Values) / 8;
  Values shifts[Intervals / kStep], scales[Intervals / kStep];
  std::memcpy(shifts, rule.shifts, sizeof shifts);
  std::memcpy(scales, rule.scales, sizeof scales);
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < Intervals / kStep; ++k, offset += kStep) {
      Values center;
      std::memcpy(&center, estimates + i * Estimates + k * kStep, sizeof center);
      center -= block.shift[i] * shifts[k];
      const Values half = block.width[i] * scales[k];
      const auto put = [&](double* to, const Values& values) {
        if (to != nullptr) std::memcpy(to + offset, &values, sizeof values);
      };
      put(out.low, center - half);
      put(out.high, center + half);
      put(out.center, center);
      put(out.half_width, half);
    }
  }
}

// The passes over a block take turns at the memory, so the next block is fetched meanwhile.
inline void prefetch([[maybe_unused]] const double* from, [[maybe_unused]] std::size_t count) {
#if defined(PRIORCI_INTRINSIC_LANES)
  for (std::size_t i = 0; i < count; i += 8) {
    _mm_prefetch(reinterpret_cast<const char*>(from + i), _MM_HINT_T0);
  }
#elif defined(__GNUC__)
  for (std::size_t i = 0; i < count; i += 8) __builtin_prefetch(from + i);
#endif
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
    if (const std::size_t next = first + kApplyBlock; next + kApplyBlock <= last) {
      prefetch(in.estimates + next * kEstimates, kApplyBlock * kEstimates);
      if (out.low) prefetch(out.low + next * Intervals, kApplyBlock * Intervals);
      if (out.high) prefetch(out.high + next * Intervals, kApplyBlock * Intervals);
    }
    evaluate_splines(rule, count, block);
    write_intervals<Intervals, kEstimates>(rule, in.estimates + first * kEstimates, block, count,
                                           out, first * Intervals);
    if (out.statistic) {
      std::memcpy(out.statistic + first, block.x, static_cast<std::size_t>(count) * sizeof(double));
    }
  }
  return fingerprint;
}

inline ApplyLoop apply_loop(int intervals) {
  return intervals == 1    ? apply_sized<1>
         : intervals == 4  ? apply_sized<4>
         : intervals == 8  ? apply_sized<8>
         : intervals == 16 ? apply_sized<16>
         : intervals == 32 ? apply_sized<32>
                           : nullptr;
}

}  // namespace
}  // namespace priorci::simd
