// The derivatives of one cell's integral in b and s. They use a Gauss rule in w with half the rows,
// which the accepted error estimate vouches for.
#pragma once

#include "simd/window_loop.hpp"

namespace priorci::simd {
namespace {

// The partial derivatives of K in S and v.
struct Partials {
  Vec s, v, ss, sv, vv;
};

inline void differentiate(const Polynomial& from, Polynomial& to) {
#if PRIORCI_LANES == 8
  const __m512i shifted = _mm512_maskz_alignr_epi64(0x7f, __m512i{}, reinterpret<__m512i>(from), 1);
  store(to.c, reinterpret<Vec>(shifted) * Vec{1, 2, 3, 4, 5, 6, 7, 0});
#elif PRIORCI_LANES == 4
  const Vec low = load(from.c), high = load(from.c + 4);
  const Vec turned = _mm256_permute4x64_pd(high, 0x39);  // 5, 6, 7, 4
  const Vec shifted = _mm256_blend_pd(_mm256_permute4x64_pd(low, 0x39), turned, 0x8);
  store(to.c, shifted * Vec(_mm256_setr_pd(1, 2, 3, 4)));
  store(to.c + 4, turned * Vec(_mm256_setr_pd(5, 6, 7, 0)));
#else
  for (int k = 1; k < kTerms; ++k) to.c[k - 1] = from.c[k] * k;
  to.c[kTerms - 1] = 0;
#endif
}

// Horner's rule in S, with K's first and second derivatives in `place` from the same pass.
PRIORCI_INLINE void collapse_with_slopes(const Polynomial* piece, Vec place, Polynomial& value,
                                         Polynomial& first, Polynomial& second) {
  PRIORCI_EACH(part, kTerms / kLanes) {
    const auto term = [&](int k) { return load(piece[kRibbonTerms - k].c + part * kLanes); };
    Vec half_bend = term(1), slope = half_bend * place + term(2), sum = slope * place + term(3);
    slope = half_bend * place + slope;
    PRIORCI_EACH(k, kRibbonTerms - 3) {
      half_bend = half_bend * place + slope;
      slope = slope * place + sum;
      sum = sum * place + term(k + 4);
    }
    store(value.c + part * kLanes, sum);
    store(first.c + part * kLanes, slope);
    store(second.c + part * kLanes, half_bend + half_bend);
  }
}

class TablePartials {
 public:
  TablePartials(const KernelForm& form, const Strip* const* strips, Vec half_width, Vec start,
                const LiveGamma& live, DerivativeWork& tables)
      : row_(strips, half_width, form.rho, false),
        per_v_(row_.inverse_half_width() / form.rho),
        tables_(tables) {
    row_.start(start, live, Work{tables_});
  }

  void locate(const double* gamma, int count) { row_.locate(gamma, count, places_, Work{tables_}); }

  // The chain rule, from the places in the strip and the piece to S and t = |v| / (rho S), and
  // from those to S and v.
  PRIORCI_INLINE Partials at(int i, double gamma) const {
    const Place& place = places_[i];
    const Vec inverse_s = row_.inverse_half_width(), t = row_.t(gamma), per_s = abs(t) * inverse_s;
    const Vec slope = row_.slope(abs(t)), stretch = row_.stretch();
    const Vec in_t = polynomials(&tables_.in_t, place) * slope;
    const Vec in_tt = polynomials(&tables_.in_tt, place) * (slope * slope);
    const Vec cross = polynomials(&tables_.in_st, place) * (slope * stretch) - in_t * inverse_s;
    const Vec mixed = cross - per_s * in_tt;
    return {polynomials(&tables_.in_s, place) * stretch - per_s * in_t,
            times_sign(in_t * per_v_, t),
            polynomials(&tables_.in_ss, place) * (stretch * stretch) - per_s * (mixed + cross),
            times_sign(mixed * per_v_, t), in_tt * (per_v_ * per_v_)};
  }

 private:
  struct Work {
    DerivativeWork& out;

    PRIORCI_INLINE void operator()(const Polynomial* piece, Vec place, int slot) const {
      Polynomial value;
      collapse_with_slopes(piece, place, value, out.in_s.rows[slot], out.in_ss.rows[slot]);
      differentiate(value, out.in_t.rows[slot]);
      differentiate(out.in_t.rows[slot], out.in_tt.rows[slot]);
      differentiate(out.in_s.rows[slot], out.in_st.rows[slot]);
    }
  };

  TableRow row_;
  Vec per_v_;
  Place places_[kBlock];
  DerivativeWork& tables_;
};

inline void sum_derivatives(const KernelForm& form, const Strips& strips, const Nodes& nodes,
                            const Batch& batch, DerivativeWork& work) {
  std::memset(work.sums, 0, static_cast<std::size_t>(batch.count) * sizeof(DerivativeSums));
  LiveGamma live(batch);
  for (int index = 0; index < nodes.rows; ++index) {
    const double w = nodes.row[index].w, weight = nodes.row[index].derivative_weight * w;
    if (weight == 0) continue;
    live.move_to(batch, nodes.row[index]);
    for (int node = 0; node < gauss::kNodes && live.count > 0; node += kLanes) {
      const Vec h = w * load(nodes.x + node);
      TablePartials kernel(form, strips.rule[index] + node, w * load(nodes.s + node),
                           form.rho * h - w * load(nodes.b + node), live, work);
      for (int first = 0; first < live.count; first += kBlock) {
        const int last = block_end(live, first);
        kernel.locate(live.gamma + first, last - first);
        Vec density[kBlock];
        densities(h, live.gamma + first, last - first, density);
        for (int i = first; i < last; ++i) {
          const Partials k = kernel.at(i - first, live.gamma[i]);
          const Vec once = weight * density[i - first], twice = once * w;
          DerivativeSums& sums = work.sums[live.first + i];
          add_to(sums.b + node, -once * k.v);
          add_to(sums.s + node, once * k.s);
          add_to(sums.bb + node, twice * k.vv);
          add_to(sums.bs + node, -twice * k.sv);
          add_to(sums.ss + node, twice * k.ss);
        }
      }
    }
  }
}

}  // namespace
}  // namespace priorci::simd
