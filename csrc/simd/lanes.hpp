// A vector of doubles as wide as the instruction set allows, and arithmetic on it.
//
// GCC and Clang have vector types of their own. With PRIORCI_INTRINSIC_LANES, as for MSVC, the same
// operations come from AVX2 intrinsics alone. So the loops write select(a < b, x, y), never ?:.
#pragma once

#include <math.h>

#include <cstdint>
#include <cstring>

#if defined(__AVX2__)
#include <immintrin.h>
#endif

#include "runtime/strict_math.hpp"
#include "simd/routines.hpp"

#ifdef __GNUC__
#define PRIORCI_INLINE inline __attribute__((always_inline))
#define PRIORCI_UNROLL _Pragma("GCC unroll 8")
#else
#define PRIORCI_INLINE __forceinline
#define PRIORCI_UNROLL
#endif

#ifdef PRIORCI_INTRINSIC_LANES
#include "simd/intrinsic_lanes.hpp"
#endif

namespace priorci::simd {
namespace {

#if defined(PRIORCI_INTRINSIC_LANES)
#define PRIORCI_LANES 4
#elif !defined(__GNUC__) || defined(PRIORCI_SCALAR_LANES)
#define PRIORCI_LANES 1
#elif defined(__AVX512F__)
#define PRIORCI_LANES 8
#elif defined(__AVX2__)
#define PRIORCI_LANES 4
#else
#define PRIORCI_LANES 2
#endif

constexpr int kLanes = PRIORCI_LANES;

#ifndef PRIORCI_INTRINSIC_LANES
#if PRIORCI_LANES == 1
using Vec = double;
using Bits = std::uint64_t;
#else
using Vec = double __attribute__((vector_size(8 * kLanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kLanes)));
#endif

template <class Mask>
inline Vec select(Mask mask, Vec if_true, Vec if_false) {
  return mask ? if_true : if_false;
}
#endif

template <class To, class From>
inline To reinterpret(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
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

}  // namespace
}  // namespace priorci::simd
