// The edge of a contrast's acceptance region, for one rule or for a table of them.
#pragma once

#include <cmath>

#include "rule/rule.hpp"
#include "runtime/limits.hpp"
#include "simd/routines.hpp"

namespace priorci {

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
inline int interval_of(double value, const double* edges, int count) {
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
  const Edge edge_;
  double side_ = 0, from_ = 0, to_ = 0, terms_[limits::kOrder]{};
};

}  // namespace priorci
