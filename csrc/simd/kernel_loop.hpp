// K along one row of a cell. Each lane is a node in x, with its own S and its own
// v = rho * delta - b w = start - rho * gamma.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

constexpr int kBlock = 40;  // values of gamma located at a time
static_assert(kBlock <= kSlots);

constexpr int kSlotShift = kPolynomialShift + (kLanes == 8 ? 3 : kLanes / 2);

// The members of a batch for which a row is not negligible.
struct LiveGamma {
  double gamma[kBatch], low, high;
  int member[kBatch], count = 0;

  LiveGamma(const Batch& batch, const Nodes::Row& row) : low(row.low), high(row.high) {
    int n = 0;
    for (int i = 0; i < batch.count; ++i) {
      const double value = batch.gamma[i];
      gamma[n] = value;
      member[n] = i;
      n += (value >= row.low) & (value <= row.high);
    }
    count = n;
  }
};

// Horner's rule in S for one piece a lane.
PRIORCI_INLINE void collapse(const Polynomial* const (&pieces)[kLanes], int terms,
                             const Vec (&place)[kLanes], Polynomial* out) {
  Vec sums[kTerms]{};  // [part of the polynomial][lane]
  for (int k = terms - 1; k >= 0; --k) {
    PRIORCI_UNROLL
    for (int i = 0; i < kTerms; ++i) {
      const Vec term = load(pieces[i % kLanes][k].c + i / kLanes * kLanes);
      sums[i] = sums[i] * place[i % kLanes] + term;
    }
  }
  PRIORCI_UNROLL
  for (int i = 0; i < kTerms; ++i) store(out[i % kLanes].c + i / kLanes * kLanes, sums[i]);
}

// Finds each lane's piece of the table, and has it collapsed over S. With many values of gamma,
// every piece in reach is collapsed once. With few, each is collapsed as it is met. The arithmetic
// is the same, so the choice changes no result.
//
// A `Work` is called as work(pieces, terms, place, slot), and fills that slot of its tables.
class TableRow {
 public:
  // If `shared`, all lanes have one S, and share their collapsed pieces.
  TableRow(const Strip* const* strips, Vec half_width, Vec start, double rho, bool shared,
           const LiveGamma& live)
      : per_gamma_(1 / half_width), at_zero_(start * (1 / rho) * per_gamma_), strips_(strips) {
    read_strips(half_width);
    double last[kLanes], farthest = 0;
    store(last, position(max(abs(t(live.low)), abs(t(live.high)))));
    for (double value : last) farthest = value > farthest ? value : farthest;
    reach_ = static_cast<int>(farthest + 1.501);
    const int slots = shared ? (reach_ + kLanes - 1) / kLanes : reach_;
    ahead_ = slots <= kSlots && slots <= live.count;
    shared_ = shared && ahead_;
  }

  Vec t(double gamma) const { return at_zero_ - per_gamma_ * gamma; }  // with v's sign
  Vec inverse_half_width() const { return per_gamma_; }
  Vec stretch() const { return stretch_; }

  // Pieces per unit of t, at t >= 0.
  PRIORCI_INLINE Vec slope(Vec t) const {
    Vec sum{};
    for (int k = 0; k < segments_; ++k) sum += select(t < edges_[k], weights_[k], Vec{});
    return sum;
  }

  template <class Work>
  PRIORCI_INLINE void collapse_ahead(const Work& work) const {
    if (!ahead_) return;
    if (!shared_) return run(work, reach_, [](int slot, int) { return slot; });
    run(work, (reach_ + kLanes - 1) / kLanes, [](int slot, int l) { return slot * kLanes + l; });
  }

  template <class Work>
  PRIORCI_INLINE void locate(const double* gamma, int count, Place* places,
                             const Work& work) const {
    find<1>(gamma, count, places);
    if (ahead_) return;
    run(work, count,
        [&](int i, int l) { return static_cast<int>(places[i].offset[l] >> kSlotShift); });
    for (int i = 0; i < count; ++i) {
      const Bits offsets = lane_offsets() + (static_cast<std::uint64_t>(i) << kSlotShift);
      std::memcpy(places[i].offset, &offsets, sizeof offsets);
    }
  }

 private:
  static Bits lane_offsets() {
    constexpr std::uint64_t kOffsets[] = {0, 64, 128, 192, 256, 320, 384, 448};
    Bits offsets;
    std::memcpy(&offsets, kOffsets, sizeof offsets);
    return offsets;
  }

  template <class Work, class PieceOf>
  PRIORCI_INLINE void run(const Work& work, int slots, const PieceOf& piece_of) const {
    double places[kLanes];
    store(places, place_);
    Vec place[kLanes];
    PRIORCI_UNROLL
    for (int l = 0; l < kLanes; ++l) place[l] = splat(places[l]);
    for (int slot = 0; slot < slots; ++slot) {
      const Polynomial* pieces[kLanes];
      PRIORCI_UNROLL
      for (int l = 0; l < kLanes; ++l) {
        const int piece = piece_of(slot, l), last = strips_[l]->pieces - 1;
        pieces[l] = strips_[l]->coefficients + (piece < last ? piece : last) * kSlabSize;
      }
      work(pieces, terms_, place, slot);
    }
  }

  void read_strips(Vec half_width) {
    const Strip& first = *strips_[0];
    bool same = true;
    for (int l = 0; l < kLanes; ++l) {
      same &= strips_[l] == &first;
      if (strips_[l]->segments > segments_) segments_ = strips_[l]->segments;
      if (strips_[l]->terms > terms_) terms_ = strips_[l]->terms;
    }
    const auto each = [&](const auto& get) {
      if (same) return splat(get(first));
      double values[kLanes];
      for (int l = 0; l < kLanes; ++l) values[l] = get(*strips_[l]);
      return load(values);
    };
    stretch_ = each([](const Strip& s) { return s.stretch; });
    place_ = (half_width - each([](const Strip& s) { return s.low; })) * stretch_ - 1;
    for (int k = 0; k < segments_; ++k) {
      edges_[k] = each([&](const Strip& s) { return k < s.segments ? s.edges[k] : 0; });
      weights_[k] = each([&](const Strip& s) { return k < s.segments ? s.weights[k] : 0; });
    }
  }

  PRIORCI_INLINE Vec position(Vec t) const {
    Vec sum = splat(-0.5);
    for (int k = 0; k < segments_; ++k) sum += weights_[k] * min(t, edges_[k]);
    return max(sum, splat(-0.5));
  }

  // Segments is their number if it is known when compiling, and otherwise 0.
  template <int Segments>
  void find(const double* gamma, int count, Place* __restrict places) const {
    if constexpr (Segments > 0) {
      if (segments_ > Segments) return find<(Segments + 1) % 12>(gamma, count, places);
    }
    const int shift = shared_ ? kPolynomialShift : kSlotShift;
    const Bits lanes = shared_ ? Bits{} : lane_offsets();
    in_runs<4>(count, [&](int i, auto run) {
      Vec size[decltype(run)::kSize], sum[decltype(run)::kSize];
      PRIORCI_EACH(j, decltype(run)::kSize) size[j] = abs(t(gamma[i + j])), sum[j] = splat(-0.5);
      for (int k = 0; k < (Segments ? Segments : segments_); ++k) {
        PRIORCI_EACH(j, decltype(run)::kSize) sum[j] += weights_[k] * min(size[j], edges_[k]);
      }
      PRIORCI_EACH(j, decltype(run)::kSize)
      places[i + j].set(max(sum[j], splat(-0.5)), shift, lanes);
    });
  }

  Vec per_gamma_, at_zero_, stretch_, place_, edges_[kMostSegments], weights_[kMostSegments];
  const Strip* const* strips_;
  int segments_ = 0, terms_ = 0, reach_;
  bool ahead_, shared_;
};

// K for cell means.
class TableKernel {
 public:
  TableKernel(const KernelForm& form, const Strip* const* strips, Vec half_width, Vec start,
              bool shared, const LiveGamma& live)
      : row_(strips, half_width, start, form.rho, shared, live) {
    row_.collapse_ahead(Work{collapsed_});
  }

  void locate(const double* gamma, int count) {
    row_.locate(gamma, count, places_, Work{collapsed_});
  }

  PRIORCI_INLINE Vec operator[](int i) const { return polynomials(&collapsed_, places_[i]); }

 private:
  struct Work {
    Collapsed& out;

    PRIORCI_INLINE void operator()(const Polynomial* const (&pieces)[kLanes], int terms,
                                   const Vec (&place)[kLanes], int slot) const {
      collapse(pieces, terms, place, out.rows + slot * kLanes);
    }
  };

  TableRow row_;
  Place places_[kBlock];
  Collapsed collapsed_;
};

// K for one contrast: Phi((S - v) / q) + Phi((S + v) / q) - 1.
class ContrastKernel {
 public:
  ContrastKernel(const KernelForm& form, const Strip* const*, Vec half_width, Vec start, bool,
                 const LiveGamma&)
      : center_(half_width * (form.inverse_residual / kCdfStep) + kLast / 2),
        at_zero_(start * (form.inverse_residual / kCdfStep)),
        per_gamma_(form.rho * form.inverse_residual / kCdfStep),
        cdf_(form.cdf) {
    double centers[kLanes];
    store(centers, center_);
    for (double center : centers) has_far_ |= center < kLast;
  }

  void locate(const double* gamma, int count) {
    const Vec center = center_, at_zero = at_zero_, per_gamma = splat(per_gamma_);
    for (int i = 0; i < count; ++i) {
      const Vec v = abs(at_zero - per_gamma * gamma[i]);
      nearer_[i].set(min(max(center - v, Vec{}), splat(kLast)), kPolynomialShift, Bits{});
      if (has_far_) far_[i].set(min(center + v, splat(kLast)), kPolynomialShift, Bits{});
    }
  }

  PRIORCI_INLINE Vec operator[](int i) const {
    const Vec nearer = polynomials(cdf_, nearer_[i]);
    return has_far_ ? nearer + (polynomials(cdf_, far_[i]) - 1) : nearer;
  }

 private:
  static constexpr double kLast = kCdfPieces - 1;
  Vec center_, at_zero_;
  Place nearer_[kBlock], far_[kBlock];
  double per_gamma_;
  const double* cdf_;
  bool has_far_ = false;  // if not, the second Phi is 1 at every gamma
};

// One strip for every lane.
struct SameStrip {
  const Strip* lanes[kLanes];

  explicit SameStrip(const Strip* strip) {
    for (auto& lane : lanes) lane = strip;
  }
};

template <class Kernel>
inline double kernel_at(const KernelForm& form, const Strip* strip, double half_width,
                        double delta) {
  const SameStrip strips(strip);
  const LiveGamma zero(Batch{{}, 1}, Nodes::Row{});
  Kernel kernel(form, strips.lanes, splat(half_width), splat(form.rho * delta), false, zero);
  kernel.locate(zero.gamma, 1);
  double values[kLanes];
  store(values, kernel[0]);
  return values[0];
}

inline double one_kernel_value(const KernelForm& form, const Strip* strip, double half_width,
                               double delta) {
  return (strip ? kernel_at<TableKernel> : kernel_at<ContrastKernel>)(form, strip, half_width,
                                                                      delta);
}

}  // namespace
}  // namespace priorci::simd
