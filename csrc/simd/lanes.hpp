// A vector of doubles as wide as the instruction set allows, and arithmetic on it.
#pragma once

#include <cstdint>
#include <cstring>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "runtime/strict_math.hpp"
#include "simd/routines.hpp"

namespace priorci::simd {
namespace {

#if !defined(__GNUC__) || defined(PRIORCI_SCALAR_LANES)
#define PRIORCI_LANES 1
#elif defined(__AVX512F__)
#define PRIORCI_LANES 8
#elif defined(__AVX2__)
#define PRIORCI_LANES 4
#else
#define PRIORCI_LANES 2
#endif

#ifdef __GNUC__
#define PRIORCI_INLINE inline __attribute__((always_inline))
#define PRIORCI_UNROLL _Pragma("GCC unroll 8")
#else
#define PRIORCI_UNROLL
#define PRIORCI_INLINE inline
#endif

constexpr int kLanes = PRIORCI_LANES;

#if PRIORCI_LANES == 1
using Vec = double;
using Bits = std::uint64_t;
#else
using Vec = double __attribute__((vector_size(8 * kLanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kLanes)));
#endif

template <class To, class From>
inline To reinterpret(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

inline Vec load(const double* from) {
  Vec value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

inline void store(double* to, Vec value) { std::memcpy(to, &value, sizeof value); }
inline void add_to(double* total, Vec value) { store(total, load(total) + value); }
inline Vec splat(double value) { return value - Vec{}; }

// Both return b if either is NaN.
#if PRIORCI_LANES == 8
inline Vec min(Vec a, Vec b) { return _mm512_maskz_min_pd(0xff, a, b); }
inline Vec max(Vec a, Vec b) { return _mm512_maskz_max_pd(0xff, a, b); }
#elif PRIORCI_LANES == 4
inline Vec min(Vec a, Vec b) { return _mm256_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm256_max_pd(a, b); }
#else
inline Vec min(Vec a, Vec b) { return a < b ? a : b; }
inline Vec max(Vec a, Vec b) { return a > b ? a : b; }
#endif

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
inline Vec abs(Vec a) { return reinterpret<Vec>(reinterpret<Bits>(a) & ~kSignBit); }
inline Vec times_sign(Vec a, Vec sign) {
  return reinterpret<Vec>(reinterpret<Bits>(a) ^ (reinterpret<Bits>(sign) & kSignBit));
}

// Adding this rounds to a whole number, and leaves that number in the low bits.
constexpr double kRounder = 6755399441055744.0;

// The Taylor series of 2^x / sqrt(2 pi): right to 1e-14 for |x| <= 1/2.
struct DensitySeries {
  double c[12]{0.39894228040143267794};
  constexpr DensitySeries() {
    for (int k = 1; k < 12; ++k) c[k] = c[k - 1] * 0.69314718055994530942 / k;
  }
};
constexpr DensitySeries kDensitySeries;

PRIORCI_INLINE Vec normal_pdf(Vec z) {
  const Vec power = max(z * z * -0.72134752044448170368, splat(-600));
  const Vec rounded = power + kRounder, x = power - (rounded - kRounder), square = x * x;
  const double* c = kDensitySeries.c;
  Vec even = splat(c[10]), odd = splat(c[11]);
  for (int k = 8; k >= 0; k -= 2) {
    even = even * square + c[k];
    odd = odd * square + c[k + 1];
  }
  return reinterpret<Vec>(reinterpret<Bits>(odd * x + even) + (reinterpret<Bits>(rounded) << 52));
}

// For each lane, a polynomial's offset in bytes from the start of a table, and the place in it.
struct Place {
  alignas(sizeof(Vec)) std::uint64_t offset[kLanes];
  alignas(sizeof(Vec)) double z[kLanes];

  // `position` counts pieces from the middle of the first. Piece i of lane l starts
  // (i << shift) + lanes[l] bytes in.
  void set(Vec position, int shift, Bits lanes) {
    const Vec rounded = position + kRounder;
    const Bits bytes = ((reinterpret<Bits>(rounded) & 0xffff) << shift) + lanes;
    std::memcpy(offset, &bytes, sizeof bytes);
    store(z, position - (rounded - kRounder));
  }
};

// Estrin's scheme runs while the lanes' rows are transposed, which needs no gather.
PRIORCI_INLINE Vec polynomials(const void* table, const Place& at) {
  const double* z = at.z;
  const auto row = [&](int lane) {
    return reinterpret_cast<const double*>(static_cast<const char*>(table) + at.offset[lane]);
  };
  const Vec place = load(z), square = place * place;
#if PRIORCI_LANES == 8
  const auto two_rows = [&](int lane) -> Vec {
    const Vec a = load(row(lane)), b = load(row(lane + 1));
    const __m128 pair = _mm_castpd_ps(_mm_loadu_pd(z + lane));
    const Vec places = _mm512_castps_pd(_mm512_maskz_broadcast_f32x4(0xffff, pair));
    return _mm512_maskz_unpackhi_pd(0xff, a, b) * places + _mm512_maskz_unpacklo_pd(0xff, a, b);
  };
  const auto four_rows = [&](int lane) -> Vec {
    const Vec a = two_rows(lane), b = two_rows(lane + 2);
    const Vec squares = lane == 0 ? _mm512_maskz_shuffle_f64x2(0xff, square, square, 0x50)
                                  : _mm512_maskz_shuffle_f64x2(0xff, square, square, 0xfa);
    return _mm512_maskz_shuffle_f64x2(0xff, a, b, 0xdd) * squares +
           _mm512_maskz_shuffle_f64x2(0xff, a, b, 0x88);
  };
  const Vec a = four_rows(0), b = four_rows(4);
  return _mm512_maskz_shuffle_f64x2(0xff, a, b, 0xdd) * (square * square) +
         _mm512_maskz_shuffle_f64x2(0xff, a, b, 0x88);
#else
  const auto two_terms = [&](int k) -> Vec {
#if PRIORCI_LANES == 4
    const Vec a = _mm256_loadu2_m128d(row(2) + k, row(0) + k);
    const Vec b = _mm256_loadu2_m128d(row(3) + k, row(1) + k);
    return _mm256_unpackhi_pd(a, b) * place + _mm256_unpacklo_pd(a, b);
#elif PRIORCI_LANES == 2
    return Vec{row(0)[k + 1], row(1)[k + 1]} * place + Vec{row(0)[k], row(1)[k]};
#else
    return row(0)[k + 1] * place + row(0)[k];
#endif
  };
  return (two_terms(6) * square + two_terms(4)) * (square * square) +
         (two_terms(2) * square + two_terms(0));
#endif
}

}  // namespace
}  // namespace priorci::simd
