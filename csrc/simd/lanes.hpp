// A vector of doubles as wide as the instruction set allows, and arithmetic on it.
#pragma once

#include <math.h>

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

inline Vec root(Vec a) {
#if PRIORCI_LANES == 8
  return _mm512_maskz_sqrt_pd(0xff, a);
#elif PRIORCI_LANES == 4
  return _mm256_sqrt_pd(a);
#elif PRIORCI_LANES == 2
  return Vec{::sqrt(a[0]), ::sqrt(a[1])};
#else
  return ::sqrt(a);
#endif
}

constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
inline Vec abs(Vec a) { return reinterpret<Vec>(reinterpret<Bits>(a) & ~kSignBit); }
inline Vec times_sign(Vec a, Vec sign) {
  return reinterpret<Vec>(reinterpret<Bits>(a) ^ (reinterpret<Bits>(sign) & kSignBit));
}

// Adding this rounds to a whole number, and leaves that number in the low bits.
constexpr double kRounder = 6755399441055744.0;

// The hot loops are long chains of dependent operations, which a processor overlaps only if they
// stand side by side. Calls body(start, Run<N>) for runs of Most items, and then for single ones.
template <int N>
struct Run {
  static constexpr int kSize = N;
};

template <int Most, class Body>
PRIORCI_INLINE void in_runs(int count, const Body& body) {
  int i = 0;
  for (; i + Most <= count; i += Most) body(i, Run<Most>{});
  for (; i < count; ++i) body(i, Run<1>{});
}

#define PRIORCI_EACH(j, count) PRIORCI_UNROLL for (int j = 0; j < (count); ++j)

// 2^x / sqrt(2 pi), right to 2e-14 for |x| <= 1/2: its Taylor series, with the last two terms
// replaced by their best approximations of lower degree (Chebyshev economisation).
struct DensitySeries {
  double c[12]{0.39894228040143267794};
  constexpr DensitySeries() {
    for (int k = 1; k < 12; ++k) c[k] = c[k - 1] * 0.69314718055994530942 / k;
    for (int n = 11; n >= 10; --n) {
      double term = c[n];  // of T_n(2x), scaled to cancel c[n]
      for (int k = 1; 2 * k <= n; ++k) {
        term *= -(n - 2 * k + 2.0) * (n - 2 * k + 1.0) / (16.0 * k * (n - k));
        c[n - 2 * k] -= term;
      }
    }
  }
};
constexpr DensitySeries kDensitySeries;

template <int N>
PRIORCI_INLINE void normal_pdfs(const Vec (&z)[N], Vec* out) {
  Vec x[N], rounded[N], sum[N];
  PRIORCI_EACH(j, N) x[j] = max(z[j] * z[j] * -0.72134752044448170368, splat(-600));
  PRIORCI_EACH(j, N) rounded[j] = x[j] + kRounder;
  PRIORCI_EACH(j, N) x[j] -= rounded[j] - kRounder;
  PRIORCI_EACH(j, N) sum[j] = x[j] * kDensitySeries.c[9] + kDensitySeries.c[8];
  PRIORCI_EACH(k, 8) { PRIORCI_EACH(j, N) sum[j] = sum[j] * x[j] + kDensitySeries.c[7 - k]; }
  PRIORCI_EACH(j, N)
  out[j] = reinterpret<Vec>(reinterpret<Bits>(sum[j]) + (reinterpret<Bits>(rounded[j]) << 52));
}

PRIORCI_INLINE Vec normal_pdf(Vec z) {
  normal_pdfs<1>({z}, &z);
  return z;
}

// phi(h - gamma) for each gamma.
PRIORCI_INLINE void densities(Vec h, const double* gamma, int count, Vec* out) {
  in_runs<5>(count, [&](int i, auto run) {
    Vec z[run.kSize];
    PRIORCI_EACH(j, run.kSize) z[j] = h - gamma[i + j];
    normal_pdfs(z, out + i);
  });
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
#elif PRIORCI_LANES == 4
  const auto two_rows = [&](int lane) -> Vec {
    const Vec places = _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(z + lane));
    const auto four_terms = [&](int k) -> Vec {
      const Vec a = load(row(lane) + k), b = load(row(lane + 1) + k);
      return _mm256_unpackhi_pd(a, b) * places + _mm256_unpacklo_pd(a, b);
    };
    const Vec squares = places * places;
    return four_terms(4) * (squares * squares) + four_terms(0);
  };
  const Vec a = two_rows(0), b = two_rows(2);
  return _mm256_permute2f128_pd(a, b, 0x31) * square + _mm256_permute2f128_pd(a, b, 0x20);
#else
  const auto two_terms = [&](int k) -> Vec {
#if PRIORCI_LANES == 2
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
