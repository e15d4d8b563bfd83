#include "rule/shares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "math/roots.hpp"
#include "rule/edges.hpp"
#include "rule/rule.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

constexpr int kSamples = 8;  // on each piece; a cubic has no room to turn twice between two
constexpr double kNearlyLevel = 0.1;  // a slope of psi so low at a sample may be negative nearby
constexpr double kSettled = 1e-7;     // a step of Newton's that leaves an error of about its square
constexpr double kLowestMargin = 0.03;  // of d: an edge dips less than this below its samples

// Does what interval_of does, for several values. Each halving is done for them all before the
// next, so that the processor need not wait for one comparison before it starts another.
void intervals_of(const double* values, int size, const double* edges, int count, int* found) {
  std::fill_n(found, size, 0);
  for (int span = count; span > 1; span -= span / 2) {
    const int half = span / 2;
    for (int i = 0; i < size; ++i) found[i] += (values[i] >= edges[found[i] + half]) * half;
  }
}

// Calls visit(piece, from, to) for short stretches of x, from -r to r.
template <class Edge, class Visit>
void for_each_stretch(const Edge& edge, const Visit& visit) {
  for (int i = -edge.pieces(); i < edge.pieces(); ++i) {
    const Piece piece{i < 0 ? -1 - i : i, i < 0 ? -1. : 1.};
    const double from = piece.side * edge.knots()[std::abs(i)],
                 step = (piece.side * edge.knots()[std::abs(i + 1)] - from) / kSamples;
    for (int k = 0; k < kSamples; ++k) visit(piece, from + k * step, from + (k + 1) * step);
  }
}

// The curve of constant psi through (x, t): x = rho t + psi w(t), with psi up to a factor.
class Curve {
 public:
  Curve(double rho, double inverse_root_df, double x, double t)
      : rho_(rho),
        inverse_root_df_(inverse_root_df),
        psi_(inverse_root_df == 0 ? x - rho * t : (x - rho * t) / w(t)) {}

  double psi() const { return psi_; }
  double x_at(double t) const { return rho_ * t + psi_ * w(t); }

  // The slope, in x, of how far the edge is to the right of the curve.
  double gap_slope(Height at) const {
    if (inverse_root_df_ == 0) return 1 - at.slope * rho_;
    return 1 - at.slope * (rho_ + psi_ * inverse_root_df_ * inverse_root_df_ * at.t / w(at.t));
  }

 private:
  double w(double t) const {
    if (inverse_root_df_ == 0) return 1;
    const double u = std::abs(t) * inverse_root_df_;
    return u < 1e100 ? std::sqrt(1 + u * u) : u;
  }

  double rho_, inverse_root_df_, psi_;
};

// The height at the one crossing between `left` and `right`, starting from x. `direction` is the
// sign of the gap on its right.
template <class HeightAt>
double crossing(const Curve& curve, HeightAt&& height_at, double left, double right, double x,
                double direction) {
  for (int i = 0;; ++i) {
    const Height at = height_at(x);
    const double gap = x - curve.x_at(at.t), step = -gap / curve.gap_slope(at);
    if (std::abs(step) < kSettled) return at.t + at.slope * step;
    if (i == 100) return at.t;  // the bisections have left no room
    (gap * direction > 0 ? right : left) = x;
    x = x + step > left && x + step < right && i < 30 ? x + step : 0.5 * (left + right);
  }
}

// Calls meet(t, direction) at each crossing of the curve with the edge. The directions alternate.
template <class Edge, class Meet>
void for_each_crossing(const Edge& edge, const Curve& curve, bool turns_back, const Meet& meet) {
  const double r = edge.knots()[edge.pieces()], at_d = curve.x_at(edge.d());
  if (std::abs(at_d) >= r) meet(edge.d(), 1.0);
  if (!turns_back) {
    if (std::abs(at_d) < r) meet(crossing(curve, Heights<Edge>(edge), -r, r, at_d, 1), 1.0);
    return;
  }
  bool is_right = at_d <= -r;  // whether the edge is to the right of the curve so far
  for_each_stretch(edge, [&](Piece piece, double from, double to) {
    const auto height_at = [&](double x) { return height(edge, piece, x); };
    const auto rises = [&](double x) { return curve.gap_slope(height_at(x)) > 0; };
    const auto pass = [&](double left, double right) {
      if ((right > curve.x_at(height_at(right).t)) == is_right) return;
      const double direction = (is_right = !is_right) ? 1 : -1;
      meet(crossing(curve, height_at, left, right, 0.5 * (left + right), direction), direction);
    };
    if (const bool last = rises(to); rises(from) != last) {
      const double turn = bisect([&](double x) { return rises(x) == last; }, from, to, 40);
      pass(std::exchange(from, turn), turn);
    }
    pass(from, to);
  });
  if (is_right != (at_d < r)) meet(edge.d(), is_right ? -1.0 : 1.0);  // one at r itself
}

constexpr int kAbreast = 64;    // rows whose crossings are sought side by side
constexpr int kMostRounds = 5;  // Nearly every row needs one or two.

// Newton's method for the one crossing of each of several curves with its edge in a table.
//
// For one row it is a long chain of dependent steps and unpredictable branches. Here each stage is
// a loop over the rows with no branch, which the compiler vectorises and the processor overlaps. In
// a round, each row fetches the cubic of its current piece, and takes three steps along that.
class Crossings {
 public:
  Crossings(const simd::RhoTable& table, double inverse_root_df)
      : table_(table), inverse_root_df_(inverse_root_df) {}

  // Adds the curve through (x, t). Its crossing's height goes to heights[row].
  void add(int row, int stretch, double rho, double t, double x, double* heights) {
    const TableEdge edge{table_, stretch, rho};
    const Curve curve(rho, inverse_root_df_, x, t);
    const double start = curve.x_at(edge.d());
    row_[count_] = row, stretch_[count_] = stretch, along_[count_] = edge.along;
    rho_[count_] = rho, psi_[count_] = curve.psi(), x_[count_] = start;
    const bool is_within_r = std::abs(start) < table_.knots[table_.pieces];
    heights[row] = is_within_r ? NAN : edge.d();
    count_ += is_within_r;
  }

  // Finds the heights. One that has not settled within its piece is left as NaN.
  void find(double* heights) {
    for (int round = 0; round < kMostRounds && count_ > 0; ++round) {
      fetch_pieces();
      for (int steps = 0; steps < 3; ++steps) inverse_root_df_ == 0 ? step<true>() : step<false>();
      int left = 0;
      for (int i = 0; i < count_; ++i) {
        const double y = side_[i] * x_[i] - from_[i];
        const bool is_settled = (std::abs(step_[i]) < kSettled) & (y >= 0) & (y <= length_[i]);
        const double outcomes[] = {NAN, height_[i]};
        heights[row_[i]] = outcomes[is_settled];
        row_[left] = row_[i], stretch_[left] = stretch_[i], along_[left] = along_[i];
        rho_[left] = rho_[i], psi_[left] = psi_[i], x_[left] = x_[i];
        left += !is_settled;
      }
      count_ = left;
    }
    count_ = 0;
  }

 private:
  void fetch_pieces() {
    double sizes[kAbreast];
    int pieces[kAbreast];
    for (int i = 0; i < count_; ++i) sizes[i] = std::abs(x_[i]);
    intervals_of(sizes, count_, table_.knots, table_.pieces, pieces);
    for (int i = 0; i < count_; ++i) {
      const Piece piece{pieces[i], std::copysign(1.0, x_[i])};
      const TableEdge edge{table_, stretch_[i], rho_[i], along_[i]};
      double terms[kCubicOrder];
      for (int k = 0; k < edge.order(); ++k) terms[k] = edge.term(piece, k);
      for (int k = 0; k < edge.order(); ++k) terms_[k][i] = terms[k];
      side_[i] = piece.side;
      from_[i] = table_.knots[piece.index];
      length_[i] = table_.knots[piece.index + 1] - from_[i];
    }
  }

  // This is the arithmetic of `height`, `Curve` and `crossing`.
  template <bool SigmaIsKnown>
  void step() {
    const double inverse_df = inverse_root_df_ * inverse_root_df_;
    for (int i = 0; i < count_; ++i) {
      const double y = side_[i] * x_[i] - from_[i];
      const double t = ((terms_[3][i] * y + terms_[2][i]) * y + terms_[1][i]) * y + terms_[0][i];
      const double slope =
          side_[i] * ((3 * terms_[3][i] * y + 2 * terms_[2][i]) * y + terms_[1][i]);
      const double w = SigmaIsKnown ? 1 : std::sqrt(1 + t * t * inverse_df);
      const double curve_slope = SigmaIsKnown ? rho_[i] : rho_[i] + psi_[i] * inverse_df * t / w;
      step_[i] = (rho_[i] * t + psi_[i] * w - x_[i]) / (1 - slope * curve_slope);
      x_[i] += step_[i];
      height_[i] = t + slope * step_[i];
    }
  }

  using Column = double[kAbreast + 1];  // A row may be written just past the last that is kept.

  const simd::RhoTable& table_;
  double inverse_root_df_;
  int count_ = 0, row_[kAbreast + 1], stretch_[kAbreast + 1];
  Column along_, rho_, psi_, x_, side_, from_, length_, terms_[kCubicOrder], step_, height_;
};

}  // namespace

template <class Edge>
Shares::EdgeShape Shares::shape_of(std::initializer_list<Edge> edges) const {
  bool turns_back = false;  // whether psi may fall somewhere along an edge
  double lowest = edges.begin()->d();
  for (const Edge& edge : edges) {
    for_each_stretch(edge, [&](Piece piece, double from, double to) {
      for (const double x : {from, to}) {
        const Height at = height(edge, piece, x);
        turns_back |= Curve(edge.rho, inverse_root_df_, x, at.t).gap_slope(at) < kNearlyLevel;
        lowest = std::min(lowest, at.t);
      }
    });
  }
  return {turns_back, tail_(scale_ * (lowest - kLowestMargin * edges.begin()->d()))};
}

Shares::Shares(const simd::RuleForm& rule, double rho, double df, double scale, double tail_df)
    : rule_(rule), rho_(rho), inverse_root_df_(1 / std::sqrt(df)), scale_(scale), tail_(tail_df) {
  shapes_.push_back(shape_of({RuleEdge{rule, rho}}));
}

Shares::Shares(const simd::RhoTable& table, double df)
    : table_(table), inverse_root_df_(1 / std::sqrt(df)), tail_(df) {
  tail_.tabulate();
  for (int stretch = 0; stretch < table.stretches; ++stretch) {
    const double low = table.edges[stretch], high = table.edges[stretch + 1];
    const auto at = [&](double rho) { return TableEdge{table, stretch, rho}; };
    const bool is_built = table.places[stretch] >= 0;
    shapes_.push_back(is_built ? shape_of({at(low), at(0.5 * (low + high)), at(high)})
                               : EdgeShape{});
  }
}

void Shares::fill(const double* t, const double* x, const double* rho, std::size_t count,
                  double* out, std::size_t stride) const {
  if (table_.stretches == 0) {
    for (std::size_t i = 0; i < count * stride; i += stride) out[i] = at(t[i], x[i], rho_);
    return;
  }
  for (std::size_t first = 0; first < count; first += kAbreast) {
    const std::size_t i = first * stride, rows = std::min<std::size_t>(kAbreast, count - first);
    fill_from_table(t + i, x + i, rho + i, static_cast<int>(rows), out + i, stride);
  }
}

// Where the curve crosses the edge once, one end's share is the tail beyond t over the tail beyond
// the crossing. Any row that is not so simple is left to `at`.
void Shares::fill_from_table(const double* t, const double* x, const double* rho, int count,
                             double* out, std::size_t stride) const {
  const auto place = [&](int row) { return static_cast<std::size_t>(row) * stride; };
  int stretch[kAbreast];
  double heights[kAbreast], beyond[kAbreast], shares[kAbreast];
  Crossings crossings(table_, inverse_root_df_);
  const auto add = [&](int row, double end) {
    const std::size_t i = place(row);
    const double side = end * std::copysign(1.0, t[i]);
    crossings.add(row, stretch[row], rho[i], side * t[i], side * x[i], heights);
  };
  double loadings[kAbreast]{};
  for (int row = 0; row < count; ++row) loadings[row] = rho[place(row)];
  intervals_of(loadings, count, table_.edges, table_.stretches, stretch);
  for (int row = 0; row < count; ++row) {
    const std::size_t i = place(row);
    const bool is_simple = std::isfinite(t[i] + x[i]) && rho[i] > table_.edges[0] &&
                           rho[i] <= table_.edges[table_.stretches] &&
                           table_.places[stretch[row]] >= 0 && !shapes_[stretch[row]].turns_back;
    heights[row] = NAN;
    if (is_simple) add(row, 1);
  }
  crossings.find(heights);

  int doubtful[kAbreast + 1], doubts = 0;  // the rows for which the other end may be the nearer
  for (int row = 0; row < count; ++row) {
    beyond[row] = tail_(std::abs(t[place(row)]));
    shares[row] = beyond[row] / tail_(heights[row]);
    doubtful[doubts] = row;
    doubts += shares[row] * shapes_[stretch[row]].largest_tail > 1 - beyond[row];
  }
  for (int k = 0; k < doubts; ++k) add(doubtful[k], -1);
  crossings.find(heights);
  for (int k = 0; k < doubts; ++k) {
    const int row = doubtful[k];
    shares[row] = std::min((1 - beyond[row]) / tail_(heights[row]), shares[row]);  // keeps a NaN
  }
  for (int row = 0; row < count; ++row) {
    const std::size_t i = place(row);
    out[i] = std::isnan(shares[row]) ? at(t[i], x[i], rho[i]) : shares[row];
  }
}

double Shares::at(double t, double x, double rho, const Reading& reading) const {
  if (std::isnan(t) || std::isnan(x) || std::isnan(rho)) return NAN;
  if (std::isinf(t)) return 0;
  if (table_.stretches == 0) return least_share(RuleEdge{rule_, rho_}, shapes_[0], t, x, reading);
  if (rho <= table_.edges[0] || rho > table_.edges[table_.stretches]) {
    return reading.beyond / tail_(table_.critical_value);
  }
  const int stretch = interval_of(rho, table_.edges, table_.stretches);
  require(table_.places[stretch] >= 0, "the table has no rule yet for rho = ", rho);
  return least_share(TableEdge{table_, stretch, rho}, shapes_[stretch], t, x, reading);
}

template <class Edge>
double Shares::least_share(const Edge& edge, EdgeShape shape, double t, double x,
                           const Reading& reading) const {
  // For the interval to lie above the null. `beyond` is the tail past t.
  const auto upper_share = [&](double t, double x, double beyond) {
    const Curve curve(edge.rho, inverse_root_df_, x, t / reading.scale);
    double misses = 0, extreme = 0, is_above = 0;  // M and I
    for_each_crossing(edge, curve, shape.turns_back, [&](double height, double direction) {
      const double tail = reading.tail(reading.scale * height);
      misses += direction * tail, extreme += direction * std::min(tail, beyond);
      is_above += direction * (beyond < tail);  // it ends as 0 or 1
    });
    return (extreme + (1 - is_above) * (misses - extreme + beyond - extreme)) / misses;
  };
  const double beyond = reading.beyond, side = std::copysign(1.0, t);
  const double nearer = upper_share(side * t, side * x, beyond);
  if (nearer * shape.largest_tail <= 1 - beyond) return nearer;  // the other end cannot be nearer
  return std::min(nearer, upper_share(-side * t, -side * x, 1 - beyond));
}

}  // namespace priorci
