// The closed form's edge and p-values, with one interval in each lane.
#pragma once

#include "simd/functions.hpp"

namespace priorci::simd {
namespace {

// A statistic is kept within this, so that its square is finite. No tilt is left so far out.
constexpr double kHugeStatistic = 1e100;

// A step in (1 - tilt)^(1/4) that is under this leaves an error of about its square.
constexpr double kSettledStep = 1e-9;
// A search that asks for one edge after another ends with far smaller steps than this.
constexpr double kStepWithinSearch = 1e-5;
constexpr int kFreeSteps = 10;  // After so many, every second step bisects.
constexpr int kMostSteps = 80;

PRIORCI_INLINE Vec bounded(Vec value) {
  return min(max(value, splat(-kHugeStatistic)), splat(kHugeStatistic));
}

struct Sloped {
  Vec value, slope;
};

// The tilt for each lane's rho and x, as a function of T.
class Tilt {
 public:
  Tilt() = default;

  PRIORCI_INLINE Tilt(const TiltForm& form, Vec rho, Vec x)
      : inverse_df_(form.inverse_df), rho_(max(rho, splat(kLeastTiltedRho))), x_(bounded(x)) {
    const Vec height = select(rho > kMostTiltedRho, Vec{}, splat(form.height));
    height_ = select(rho >= kLeastTiltedRho, height, Vec{});
    const Vec rise = kLeastRise + (kRisePerHeight * form.height) * (1 - rho_ * rho_) / rho_;
    squared_rise_ = rise * rise;
    inverse_reach_ = 1 / max((kReachPerRhoZ * form.normal_value) * rho_, splat(kLeastReach));
  }

  PRIORCI_INLINE Sloped at(Vec t) const {
    const Sloped v = distance(t);
    const Vec share = v.value * inverse_reach_, taper = max(1 - share * share, Vec{});
    const Vec inverse = 1 / root(v.value * v.value + squared_rise_), sign = v.value * inverse;
    const Vec slope =
        squared_rise_ * inverse * inverse * inverse * taper - 2 * sign * share * inverse_reach_;
    return {height_ * sign * taper, select(taper > 0, height_ * slope * v.slope, Vec{})};
  }

  // Returns about the tilt at the edge, and exactly 0 if that is the standard one. It joins the
  // level that the tilt would have at T = d with the value that would bring v to 0.
  PRIORCI_INLINE Vec guess(const TiltForm& form) const {
    const Sloped v = distance(splat(form.critical_value));
    const Vec share = v.value * inverse_reach_, level = height_ * max(1 - share * share, Vec{});
    const Vec size = root(v.value * v.value + squared_rise_),
              pull = abs(v.slope) * form.slope * level;
    return level * v.value / max(size + 0.5 * pull, pull + kLeastRise);
  }

 private:
  // Returns v, and its slope in T.
  PRIORCI_INLINE Sloped distance(Vec t) const {
    if (inverse_df_ == 0) return {x_ - rho_ * t, -rho_};
    const Vec shrinkage = 1 / (1 + t * t * inverse_df_),
              scale = root((1 + inverse_df_) * shrinkage);
    const Vec v = (x_ - rho_ * t) * scale;
    return {v, -(rho_ * scale + v * t * inverse_df_ * shrinkage)};
  }

  double inverse_df_;
  Vec rho_, x_, height_, squared_rise_, inverse_reach_;
};

PRIORCI_INLINE Vec place_of(const Quantiles& quantiles, Vec tilt) {
  return (root(root(1 - tilt)) - quantiles.middle) * (1 / quantiles.half);
}

template <int N>
PRIORCI_INLINE void quantiles_at(const Quantiles& quantiles, const Vec* place, Sloped* out) {
  PRIORCI_EACH(j, N) out[j] = {splat(quantiles.c[quantiles.terms - 1]), Vec{}};
  for (int k = quantiles.terms - 1; k-- > 0;) {
    PRIORCI_EACH(j, N) {
      out[j] = {out[j].value * place[j] + quantiles.c[k], out[j].slope * place[j] + out[j].value};
    }
  }
}

PRIORCI_INLINE bool any_positive(Vec values) {
  double lanes[kLanes], sum = 0;
  store(lanes, values);
  for (int l = 0; l < kLanes; ++l) sum += lanes[l];
  return sum > 0;
}

// Finds N vectors of edges, by Newton's method within a bracket. Each starts from its guess, unless
// `place` has a start for it, and `place` gets the roots. A lane stops when it has settled, so its
// neighbours cannot change its result.
template <int N>
PRIORCI_INLINE void solve_edges(const TiltForm& form, const Tilt* tilt, double settled_step,
                                Vec* place, Vec* edge) {
  const Quantiles& quantiles = form.quantiles;
  Vec low[N], high[N], is_open[N];
  PRIORCI_EACH(j, N) {
    low[j] = splat(-1), high[j] = splat(1), edge[j] = splat(form.critical_value);
    const Vec guess = tilt[j].guess(form);
    place[j] = select(place[j] >= -1, place[j], place_of(quantiles, guess));
    is_open[j] = select(abs(guess) > 0, splat(1), Vec{});
  }
  for (int step = 0; step < kMostSteps; ++step) {
    Sloped t[N];
    quantiles_at<N>(quantiles, place, t);
    Vec open{};
    PRIORCI_EACH(j, N) {
      const Sloped wanted = tilt[j].at(t[j].value);
      const Vec u = quantiles.middle + quantiles.half * place[j], cube = u * u * u;
      const Vec excess = 1 - cube * u - wanted.value;
      const Vec fall = (4 * quantiles.half) * cube + wanted.slope * t[j].slope;
      low[j] = select(excess > 0, place[j], low[j]);
      high[j] = select(excess < 0, place[j], high[j]);
      const Vec middle = 0.5 * (low[j] + high[j]), newton = place[j] + excess / fall;
      Vec next = select(newton >= low[j], select(high[j] >= newton, newton, middle), middle);
      if (step >= kFreeSteps && step % 2 == 0) next = middle;
      const Vec move = next - place[j];
      edge[j] = select(is_open[j] > 0, t[j].value + t[j].slope * move, edge[j]);
      place[j] = select(is_open[j] > 0, next, place[j]);
      is_open[j] = select(abs(move) * quantiles.half > settled_step, is_open[j], Vec{});
      open += is_open[j];
    }
    if (!any_positive(open)) return;
  }
}

// These move the values from `first` on, where fewer than a vector's worth may be left.
PRIORCI_INLINE Vec load_some(const double* from, std::size_t first, std::size_t count) {
  if (first + kLanes <= count) return load(from + first);
  double lanes[kLanes]{};
  for (std::size_t l = 0; l < kLanes && first + l < count; ++l) lanes[l] = from[first + l];
  return load(lanes);
}

PRIORCI_INLINE void store_some(double* to, std::size_t first, std::size_t count, Vec values) {
  if (first + kLanes <= count) return store(to + first, values);
  double lanes[kLanes];
  store(lanes, values);
  for (std::size_t l = 0; l < kLanes && first + l < count; ++l) to[first + l] = lanes[l];
}

inline void tilted_ends(const TiltForm& form, const double* rho, const double* x, std::size_t count,
                        double* b, double* s) {
  constexpr int kAbreast = 2;  // vectors, whose chains of dependent operations then overlap
  for (std::size_t first = 0; first < count; first += kAbreast * kLanes) {
    Tilt tilt[2 * kAbreast];
    Vec place[2 * kAbreast], edge[2 * kAbreast];
    PRIORCI_EACH(j, 2 * kAbreast) {
      const std::size_t i = first + static_cast<std::size_t>(j / 2 * kLanes);
      const Vec statistic = load_some(x, i, count);
      tilt[j] = Tilt(form, load_some(rho, i, count), j % 2 ? -statistic : statistic);
      place[j] = splat(NAN);
    }
    solve_edges<2 * kAbreast>(form, tilt, kSettledStep, place, edge);
    PRIORCI_EACH(j, kAbreast) {
      const std::size_t i = first + static_cast<std::size_t>(j * kLanes);
      store_some(b, i, count, 0.5 * (edge[2 * j] - edge[2 * j + 1]));
      store_some(s, i, count, 0.5 * (edge[2 * j] + edge[2 * j + 1]));
    }
  }
}

inline double one_tilted_edge(const TiltForm& form, double rho, double x, double& last_place) {
  const Tilt tilt(form, splat(rho), splat(x));
  Vec place = splat(last_place), edge;
  solve_edges<1>(form, &tilt, kStepWithinSearch, &place, &edge);
  double found;
  store_some(&last_place, 0, 1, place), store_some(&found, 0, 1, edge);
  return found;
}

// Returns the tilt at each null, towards the tail in which its T lies. It is NaN if x or rho is.
PRIORCI_INLINE Vec tilt_towards(const TiltForm& form, const Statistics& in, std::size_t i) {
  const Vec t = load_some(in.t, i, in.count), x = load_some(in.x, i, in.count);
  const Vec rho = load_some(in.rho, i, in.count);
  const Vec tilt = times_sign(Tilt(form, rho, x).at(bounded(t)).value, t);
  return select(abs(x) + rho >= 0, tilt, splat(NAN));
}

inline void tilted_shares(const TiltForm& form, const Statistics& in, double* tails) {
  for (std::size_t i = 0; i < in.count; i += kLanes) {
    const Vec tilt = tilt_towards(form, in, i), tail = load_some(tails, i, in.count);
    const Vec p = min((1 - tail) * (1 - tilt), tail * (1 + tilt)) / (1 - tilt * tilt);
    store_some(tails, i, in.count, p * (2 / form.level));
  }
}

inline void tilted_quantiles(const TiltForm& form, const Statistics& in, double* nearer,
                             double* farther) {
  for (std::size_t i = 0; i < in.count; i += kLanes) {
    const Vec tilt = tilt_towards(form, in, i), d = form.critical_value + tilt;
    const Vec place[2]{place_of(form.quantiles, tilt), place_of(form.quantiles, -tilt)};
    Sloped t[2];
    quantiles_at<2>(form.quantiles, place, t);
    store_some(nearer, i, in.count, select(abs(tilt) > 0, t[0].value, d));
    store_some(farther, i, in.count, select(abs(tilt) > 0, t[1].value, d));
  }
}

inline void look_up(const EvenPieces& table, const double* t, std::size_t count, double* out) {
  for (std::size_t i = 0; i < count; i += kLanes) {
    const Vec size = abs(load_some(t, i, count)), end = splat(table.units - 1e-12);
    Place place;
    place.set(min(size, end) * table.pieces_per_unit - 0.5);
    store_some(out, i, count, polynomials(table.pieces, place));
  }
}

}  // namespace
}  // namespace priorci::simd
