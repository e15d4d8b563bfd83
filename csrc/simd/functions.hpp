// The normal density, the logarithm and tables of polynomials, on vectors.
#pragma once

#include "simd/lanes.hpp"

namespace priorci::simd {
namespace {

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

constexpr double kLog2E = 1.44269504088896340736;

// 2^power / sqrt(2 pi).
template <int N>
PRIORCI_INLINE void scaled_powers_of_two(const Vec* power, Vec* out) {
  Vec x[N], rounded[N], sum[N];
  PRIORCI_EACH(j, N) x[j] = max(power[j], splat(-600));
  PRIORCI_EACH(j, N) rounded[j] = x[j] + kRounder;
  PRIORCI_EACH(j, N) x[j] -= rounded[j] - kRounder;
  PRIORCI_EACH(j, N) sum[j] = x[j] * kDensitySeries.c[9] + kDensitySeries.c[8];
  PRIORCI_EACH(k, 8) { PRIORCI_EACH(j, N) sum[j] = sum[j] * x[j] + kDensitySeries.c[7 - k]; }
  PRIORCI_EACH(j, N)
  out[j] = reinterpret<Vec>(reinterpret<Bits>(sum[j]) + (reinterpret<Bits>(rounded[j]) << 52));
}

template <int N>
PRIORCI_INLINE void normal_pdfs(const Vec (&z)[N], Vec* out) {
  Vec power[N];
  PRIORCI_EACH(j, N) power[j] = z[j] * z[j] * (-0.5 * kLog2E);
  scaled_powers_of_two<N>(power, out);
}

// log(w) - (w^2 - 1) / 2, with no cancellation near w = 1. With w = 2^n m and z = (m - 1) / (m +
// 1), log(m) = 2 atanh(z), whose first term is (m - 1) (1 - z).
PRIORCI_INLINE Vec log_shape(Vec w) {
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd, kOne = 0x3ff0000000000000;
  const Bits exponent = (reinterpret<Bits>(w) + (kOne - kRootHalf)) >> 52;
  const Vec n =
      reinterpret<Vec>(exponent + reinterpret<std::uint64_t>(kRounder)) - (kRounder + 1023);
  const Vec m = reinterpret<Vec>(reinterpret<Bits>(w) + kOne - (exponent << 52));
  const Vec z = (m - 1) / (m + 1), z2 = z * z, z4 = z2 * z2, excess = w - 1;
  const Vec odd = ((z4 * (2. / 17) + 2. / 13) * z4 + 2. / 9) * z4 + 2. / 5;
  const Vec even = ((z4 * (2. / 15) + 2. / 11) * z4 + 2. / 7) * z4 + 2. / 3;
  return (n * (1 / kLog2E) + (m - w)) - 0.5 * excess * excess +
         z * (z2 * (odd * z2 + even) - (m - 1));
}

PRIORCI_INLINE Vec normal_pdf(Vec z) {
  normal_pdfs<1>({z}, &z);
  return z;
}

// phi(h - gamma) for each gamma.
PRIORCI_INLINE void densities(Vec h, const double* gamma, int count, Vec* out) {
  in_runs<5>(count, [&](int i, auto run) {
    Vec z[decltype(run)::kSize];
    PRIORCI_EACH(j, decltype(run)::kSize) z[j] = h - gamma[i + j];
    normal_pdfs(z, out + i);
  });
}

constexpr int kPolynomialShift = 6;  // log2 of a Polynomial's size in bytes

// For each lane, a polynomial's offset in bytes from the start of a table, and the place in it.
struct Place {
  alignas(sizeof(Vec)) std::uint64_t offset[kLanes];
  alignas(sizeof(Vec)) double z[kLanes];

  // `position` counts pieces from the middle of the first. `starts` is kRounder plus the offset of
  // each lane's first piece, so the sum has the wanted offset in its low bits.
  PRIORCI_INLINE void set(Vec position, Vec starts = splat(kRounder)) {
    const Vec piece = (position + kRounder) - kRounder;
    const Vec bytes = piece * static_cast<double>(sizeof(Polynomial)) + starts;
    std::memcpy(offset, &bytes, sizeof bytes);
    store(z, position - piece);
  }

  std::uint32_t at(int lane) const { return static_cast<std::uint32_t>(offset[lane]); }
};

// Estrin's scheme runs while the lanes' rows are transposed, which needs no gather.
PRIORCI_INLINE Vec polynomials(const void* table, const Place& at) {
  const double* z = at.z;
  const auto row = [&](int lane) {
    return reinterpret_cast<const double*>(static_cast<const char*>(table) + at.at(lane));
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
      return places * Vec(_mm256_unpackhi_pd(a, b)) + Vec(_mm256_unpacklo_pd(a, b));
    };
    const Vec squares = places * places;
    return four_terms(4) * (squares * squares) + four_terms(0);
  };
  const Vec a = two_rows(0), b = two_rows(2);
  return Vec(_mm256_permute2f128_pd(a, b, 0x31)) * square + Vec(_mm256_permute2f128_pd(a, b, 0x20));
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
