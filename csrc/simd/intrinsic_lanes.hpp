// Four lanes from AVX2 intrinsics alone, for compilers that have no vector types: see lanes.hpp.
#pragma once

#include <immintrin.h>

#include <cstdint>

namespace priorci::simd {
namespace {

struct Vec {
  __m256d lanes;

  Vec() = default;
  PRIORCI_INLINE Vec(__m256d values) : lanes(values) {}
  PRIORCI_INLINE Vec(double value) : lanes(_mm256_set1_pd(value)) {}
  PRIORCI_INLINE operator __m256d() const { return lanes; }
};

// A product waits to see whether it is added to, as a compiler need not fuse intrinsics itself.
struct Product {
  Vec a, b;

  PRIORCI_INLINE operator Vec() const { return _mm256_mul_pd(a, b); }
};

PRIORCI_INLINE Product operator*(Vec a, Vec b) { return {a, b}; }
PRIORCI_INLINE Vec operator/(Vec a, Vec b) { return _mm256_div_pd(a, b); }
PRIORCI_INLINE Vec operator+(Vec a, Vec b) { return _mm256_add_pd(a, b); }
PRIORCI_INLINE Vec operator+(Product p, Vec c) { return _mm256_fmadd_pd(p.a, p.b, c); }
PRIORCI_INLINE Vec operator+(Vec c, Product p) { return p + c; }
PRIORCI_INLINE Vec operator+(Product p, Product q) { return p + q.operator Vec(); }
PRIORCI_INLINE Vec operator-(Vec a, Vec b) { return _mm256_sub_pd(a, b); }
PRIORCI_INLINE Vec operator-(Product p, Vec c) { return _mm256_fmsub_pd(p.a, p.b, c); }
PRIORCI_INLINE Vec operator-(Vec c, Product p) { return _mm256_fnmadd_pd(p.a, p.b, c); }
PRIORCI_INLINE Vec operator-(Product p, Product q) { return p - q.operator Vec(); }
PRIORCI_INLINE Vec operator-(Vec a) { return _mm256_xor_pd(a, _mm256_set1_pd(-0.0)); }
PRIORCI_INLINE void operator*=(Vec& a, Vec b) { a = a * b; }
template <class Term>
PRIORCI_INLINE void operator+=(Vec& a, Term b) {
  a = a + b;
}
template <class Term>
PRIORCI_INLINE void operator-=(Vec& a, Term b) {
  a = a - b;
}

struct Mask {
  __m256d lanes;
};

PRIORCI_INLINE Mask operator<(Vec a, Vec b) { return {_mm256_cmp_pd(a, b, _CMP_LT_OQ)}; }
PRIORCI_INLINE Mask operator>(Vec a, Vec b) { return b < a; }
PRIORCI_INLINE Mask operator>=(Vec a, Vec b) { return {_mm256_cmp_pd(a, b, _CMP_GE_OQ)}; }
PRIORCI_INLINE Vec select(Mask mask, Vec if_true, Vec if_false) {
  return _mm256_blendv_pd(if_false, if_true, mask.lanes);
}

struct Bits {
  __m256i lanes;

  Bits() = default;
  PRIORCI_INLINE Bits(__m256i values) : lanes(values) {}
  PRIORCI_INLINE Bits(std::uint64_t value)
      : lanes(_mm256_set1_epi64x(static_cast<long long>(value))) {}
};

PRIORCI_INLINE Bits operator&(Bits a, Bits b) { return _mm256_and_si256(a.lanes, b.lanes); }
PRIORCI_INLINE Bits operator^(Bits a, Bits b) { return _mm256_xor_si256(a.lanes, b.lanes); }
PRIORCI_INLINE Bits operator+(Bits a, Bits b) { return _mm256_add_epi64(a.lanes, b.lanes); }
PRIORCI_INLINE Bits operator-(Bits a, Bits b) { return _mm256_sub_epi64(a.lanes, b.lanes); }
PRIORCI_INLINE Bits operator<<(Bits a, int count) { return _mm256_slli_epi64(a.lanes, count); }
PRIORCI_INLINE Bits operator>>(Bits a, int count) { return _mm256_srli_epi64(a.lanes, count); }

}  // namespace
}  // namespace priorci::simd
