#include "rule/shares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "math/roots.hpp"
#include "rule/rule.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

constexpr int kSamples = 8;  // on each piece; a cubic has no room to turn twice between two
constexpr double kNearlyLevel = 0.1;  // a slope of psi so low at a sample may be negative nearby
constexpr double kSettled = 1e-7;     // a step of Newton's that leaves an error of about its square
constexpr double kLowestMargin = 0.03;  // of d: an edge dips less than this below its samples

// The upper end of the interval's acceptance region, t(x) = b(x) + s(|x|), and its slope.
struct Height {
  double t, slope;
};

// One piece of that edge, on one side of x = 0.
struct Piece {
  int index;
  double side;
};

struct RuleEdge {
  const simd::RuleForm& rule;
  double rho;

  int pieces() const { return rule.pieces; }
  const double* knots() const { return rule.breaks; }
  double d() const { return rule.critical_value; }
  double term(Piece piece, int k) const {
    const int at = piece.index * rule.order + k;
    return rule.s[at] + piece.side * rule.b[at];
  }
  int order() const { return rule.order; }
};

struct TableEdge {
  const simd::RhoTable& table;
  int stretch;
  double rho;
  double along = (rho - table.edges[stretch]) / (table.edges[stretch + 1] - table.edges[stretch]);

  int pieces() const { return table.pieces; }
  const double* knots() const { return table.knots; }
  double d() const { return table.critical_value; }
  double term(Piece piece, int k) const {
    const double* c =
        table.cubics + k +
        (table.places[stretch] * table.pieces + piece.index) * simd::RhoTable::kCubics * order();
    return c[8] + along * (c[12] + (1 - along) * c[16]) + piece.side * (c[0] + along * c[4]);
  }
  static constexpr int order() { return kCubicOrder; }
};

template <class Edge>
Height height(const Edge& edge, Piece piece, double x) {
  const double y = piece.side * x - edge.knots()[piece.index];
  Height at{};
  for (int k = edge.order(); k-- > 0;) at = {at.t * y + edge.term(piece, k), at.slope * y + at.t};
  return {at.t, piece.side * at.slope};
}

// Which of the intervals between the edges holds the value; the first or last if none does.
int interval_of(double value, const double* edges, int count) {
  int found = 0;
  for (int span = count; span > 1; span -= span / 2) {
    found += value >= edges[found + span / 2] ? span / 2 : 0;
  }
  return found;
}

// The edge's height anywhere within r. Newton's steps seldom leave a piece, so it keeps the last.
template <class Edge>
class Heights {
 public:
  explicit Heights(const Edge& edge) : edge_(edge) {}

  Height operator()(double x) {
    if (!(side_ * x >= from_ && side_ * x < to_)) {
      side_ = std::copysign(1.0, x);
      const Piece piece{interval_of(side_ * x, edge_.knots(), edge_.pieces()), side_};
      from_ = edge_.knots()[piece.index], to_ = edge_.knots()[piece.index + 1];
      for (int k = 0; k < edge_.order(); ++k) terms_[k] = edge_.term(piece, k);
    }
    const double y = side_ * x - from_;
    Height at{terms_[edge_.order() - 1], 0};
    for (int k = edge_.order() - 1; k-- > 0;) at = {at.t * y + terms_[k], at.slope * y + at.t};
    return {at.t, side_ * at.slope};
  }

 private:
  const Edge& edge_;
  double side_ = 0, from_ = 0, to_ = 0, terms_[limits::kOrder];
};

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
  for (int stretch = 0; stretch < table.stretches; ++stretch) {
    const double low = table.edges[stretch], high = table.edges[stretch + 1];
    const auto at = [&](double rho) { return TableEdge{table, stretch, rho}; };
    const bool is_built = table.places[stretch] >= 0;
    shapes_.push_back(is_built ? shape_of({at(low), at(0.5 * (low + high)), at(high)})
                               : EdgeShape{});
  }
}

double Shares::at(double t, double x, double rho) const {
  if (std::isnan(t) || std::isnan(x) || std::isnan(rho)) return NAN;
  if (std::isinf(t)) return 0;
  if (table_.stretches == 0) return least_share(RuleEdge{rule_, rho_}, shapes_[0], t, x);
  if (rho <= table_.edges[0] || rho > table_.edges[table_.stretches]) {
    return tail_(std::abs(t)) / tail_(table_.critical_value);
  }
  const int stretch = interval_of(rho, table_.edges, table_.stretches);
  require(table_.places[stretch] >= 0, "the table has no rule yet for rho = ", rho);
  return least_share(TableEdge{table_, stretch, rho}, shapes_[stretch], t, x);
}

template <class Edge>
double Shares::least_share(const Edge& edge, EdgeShape shape, double t, double x) const {
  // For the interval to lie above the null. `beyond` is the tail past t.
  const auto upper_share = [&](double t, double x, double beyond) {
    const Curve curve(edge.rho, inverse_root_df_, x, t / scale_);
    double misses = 0, extreme = 0, is_above = 0;  // M and I
    for_each_crossing(edge, curve, shape.turns_back, [&](double height, double direction) {
      const double tail = tail_(scale_ * height);
      misses += direction * tail, extreme += direction * std::min(tail, beyond);
      is_above += direction * (beyond < tail);  // it ends as 0 or 1
    });
    return (extreme + (1 - is_above) * (misses - extreme + beyond - extreme)) / misses;
  };
  const double beyond = tail_(std::abs(t)), side = std::copysign(1.0, t);
  const double nearer = upper_share(side * t, side * x, beyond);
  if (nearer * shape.largest_tail <= 1 - beyond) return nearer;  // the other end cannot be nearer
  return std::min(nearer, upper_share(-side * t, -side * x, 1 - beyond));
}

}  // namespace priorci
