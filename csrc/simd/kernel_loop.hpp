// K along one row of a cell. Each lane is a node in x, with its own S and its own
// v = rho * delta - b w = start - rho * gamma.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

constexpr int kBlock = 40;  // values of gamma located at a time
static_assert(kBlock <= kSlots);

// The members of a batch for which a row is not negligible. As the batch rises, they are a range.
struct LiveGamma {
  const double* gamma;
  int first = 0, count;

  explicit LiveGamma(const Batch& batch) : gamma(batch.gamma), count(batch.count) {}

  // Steps the range's ends to the row's, which are near the last row's.
  PRIORCI_INLINE void move_to(const Batch& batch, const Nodes::Row& row) {
    int last = first + count;
    while (first > 0 && batch.gamma[first - 1] >= row.low) --first;
    while (first < batch.count && batch.gamma[first] < row.low) ++first;
    while (last < batch.count && batch.gamma[last] <= row.high) ++last;
    while (last > 0 && batch.gamma[last - 1] > row.high) --last;
    gamma = batch.gamma + first;
    count = last > first ? last - first : 0;
  }
};

// Finds each lane's piece of the table, and has it collapsed over S. With many values of gamma,
// every piece in reach is collapsed once. With few, each is collapsed as it is met. The arithmetic
// is the same, so the choice changes no result.
//
// A `Work` is called as work(piece, place in the ribbon, slot), and fills that slot of its tables.
// Lane l has the kSlots slots from l * kSlots.
class TableRow {
 public:
  // If `shared`, all lanes have one S and the first strip, and share their collapsed pieces.
  PRIORCI_INLINE TableRow(const Strip* const* strips, Vec half_width, double rho, bool shared)
      : per_gamma_(1 / half_width), per_start_(per_gamma_ * (1 / rho)), shared_(shared) {
    double widths[kLanes];
    store(widths, half_width);
    bool same = true;
    for (int l = 0; l < (shared ? 1 : kLanes); ++l) {
      const Strip& strip = *strips[l];
      const double across = (widths[l] - strip.low) * (0.5 * strip.stretch);
      const int whole = static_cast<int>(across), ribbon = whole - (whole >= strip.ribbons);
      stretch_[l] = strip.stretch;
      place_[l] = 2 * (across - ribbon) - 1;
      pieces_[l] = strip.coefficients + ribbon * strip.pieces * kRibbonTerms;
      same &= &strip == strips[0];
      if (strip.segments > segments_) segments_ = strip.segments;
    }
    const auto each = [&](const auto& get) {
      if (same) return splat(get(*strips[0]));
      double values[kLanes];
      for (int l = 0; l < kLanes; ++l) values[l] = get(*strips[l]);
      return load(values);
    };
    for (int k = 0; k < segments_; ++k) {
      edges_[k] = each([&](const Strip& s) { return k < s.segments ? s.edges[k] : 0; });
      weights_[k] = each([&](const Strip& s) { return k < s.segments ? s.weights[k] : 0; });
    }
  }

  Vec t(double gamma) const { return at_zero_ - per_gamma_ * gamma; }  // with v's sign
  Vec inverse_half_width() const { return per_gamma_; }
  Vec stretch() const { return load(stretch_); }  // unless shared

  // Pieces per unit of t, at t >= 0.
  PRIORCI_INLINE Vec slope(Vec t) const {
    Vec sum{};
    for (int k = 0; k < segments_; ++k) sum += select(t < edges_[k], weights_[k], Vec{});
    return sum;
  }

  // Sets each lane's v at gamma = 0, and collapses ahead if that is cheaper. A shared row may start
  // again at other nodes, and keeps what it has collapsed.
  template <class Work>
  PRIORCI_INLINE void start(Vec start, const LiveGamma& live, const Work& work) {
    at_zero_ = start * per_start_;
    double ends[kLanes], farthest = 0;
    store(ends, position<0>(max(abs(t(live.gamma[0])), abs(t(live.gamma[live.count - 1])))));
    for (double end : ends) farthest = end > farthest ? end : farthest;
    const int reach = pieces_up_to(farthest), lanes = shared_ ? 1 : kLanes;
    ahead_ = reach <= kSlots && reach * lanes <= live.count * kLanes;
    for (int l = 0; l < lanes && ahead_; ++l) {
      const Vec place = splat(place_[l]);
      const Polynomial* pieces = pieces_[l];
      const int end = shared_ ? reach : pieces_up_to(ends[l]);
      for (int i = collapsed_; i < end; ++i) work(pieces + i * kRibbonTerms, place, l * kSlots + i);
    }
    collapsed_ = !ahead_ ? 0 : reach > collapsed_ ? reach : collapsed_;
  }

  template <class Work>
  PRIORCI_INLINE void locate(const double* gamma, int count, Place* places,
                             const Work& work) const {
    find<1>(gamma, count, places);
    for (int i = 0; i < count && !ahead_; ++i) {
      PRIORCI_EACH(l, kLanes) {
        const int from = shared_ ? 0 : l, slot = l * kSlots + i;
        const std::uint32_t piece = places[i].at(l) >> kPolynomialShift;
        work(pieces_[from] + piece * kRibbonTerms, splat(place_[from]), slot);
        places[i].offset[l] = static_cast<std::uint64_t>(slot) << kPolynomialShift;
      }
    }
  }

 private:
  // The position is rounded to its piece, with a little room for rounding error.
  static int pieces_up_to(double position) { return static_cast<int>(position + 0.501) + 1; }

  // Segments is their number if it is known when compiling, and otherwise 0.
  template <int Segments>
  PRIORCI_INLINE Vec position(Vec t) const {
    Vec sum = splat(-0.5 + 1e-14);  // so that no rounding reaches piece -1
    for (int k = 0; k < (Segments ? Segments : segments_); ++k) {
      sum += weights_[k] * min(t, edges_[k]);
    }
    return sum;
  }

  template <int Segments>
  void find(const double* gamma, int count, Place* __restrict places) const {
    if constexpr (Segments > 0) {
      if (segments_ > Segments) return find<(Segments + 1) % 12>(gamma, count, places);
    }
    constexpr double kLane[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const double stride = ahead_ && !shared_ ? kSlots * sizeof(Polynomial) : 0;
    const Vec starts = load(kLane) * stride + kRounder;
    in_runs<2>(count, [&](int i, auto run) {
      Vec at[decltype(run)::kSize];
      PRIORCI_EACH(j, decltype(run)::kSize) at[j] = position<Segments>(abs(t(gamma[i + j])));
      PRIORCI_EACH(j, decltype(run)::kSize) places[i + j].set(at[j], starts);
    });
  }

  Vec per_gamma_, per_start_, at_zero_, edges_[kMostSegments], weights_[kMostSegments];
  double stretch_[kLanes], place_[kLanes];
  const Polynomial* pieces_[kLanes];
  int segments_ = 0, collapsed_ = 0;
  bool shared_, ahead_;
};

// K for cell means.
class TableKernel {
 public:
  PRIORCI_INLINE TableKernel(const KernelForm& form, const Strip* const* strips, Vec half_width,
                             bool shared)
      : row_(strips, half_width, form.rho, shared) {}

  PRIORCI_INLINE void start(Vec start, const LiveGamma& live) {
    row_.start(start, live, Work{collapsed_});
  }

  PRIORCI_INLINE void locate(const double* gamma, int count) {
    row_.locate(gamma, count, places_, Work{collapsed_});
  }

  PRIORCI_INLINE Vec operator[](int i) const { return polynomials(&collapsed_, places_[i]); }

 private:
  struct Work {  // Horner's rule in S
    Collapsed& out;

    PRIORCI_INLINE void operator()(const Polynomial* piece, Vec place, int slot) const {
      PRIORCI_EACH(part, kTerms / kLanes) {
        const auto term = [&](int k) { return load(piece[kRibbonTerms - k].c + part * kLanes); };
        Vec sum = term(1);
        PRIORCI_EACH(k, kRibbonTerms - 1) sum = sum * place + term(k + 2);
        store(out.rows[slot].c + part * kLanes, sum);
      }
    }
  };

  TableRow row_;
  Place places_[kBlock];
  Collapsed collapsed_;
};

// K for one contrast: Phi((S - v) / q) + Phi((S + v) / q) - 1.
class ContrastKernel {
 public:
  ContrastKernel(const KernelForm& form, const Strip* const*, Vec half_width, bool)
      : center_(half_width * (form.inverse_residual / kCdfStep) + kLast / 2),
        per_start_(form.inverse_residual / kCdfStep),
        per_gamma_(form.rho * form.inverse_residual / kCdfStep),
        cdf_(form.cdf) {
    double centers[kLanes];
    store(centers, center_);
    for (double center : centers) has_far_ |= center < kLast;
  }

  void start(Vec start, const LiveGamma&) { at_zero_ = start * per_start_; }

  void locate(const double* gamma, int count) {
    const Vec center = center_, at_zero = at_zero_, per_gamma = splat(per_gamma_);
    for (int i = 0; i < count; ++i) {
      const Vec v = abs(at_zero - per_gamma * gamma[i]);
      nearer_[i].set(min(max(center - v, Vec{}), splat(kLast)));
      if (has_far_) far_[i].set(min(center + v, splat(kLast)));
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
  double per_start_, per_gamma_;
  const double* cdf_;
  bool has_far_ = false;  // if not, the second Phi is 1 at every gamma
};

template <class Kernel>
inline double kernel_at(const KernelForm& form, const Strip* strip, double half_width,
                        double delta) {
  const Batch zero{{}, 1};
  Kernel kernel(form, &strip, splat(half_width), true);
  kernel.start(splat(form.rho * delta), LiveGamma(zero));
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
