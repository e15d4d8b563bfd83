// Adaptive quadrature over the window |x| < r and over w, for many values of gamma at once.
//
// The coverage has the form  integral of F(x, w, gamma) phi(wx - gamma) w f(w),  and
// the half with x < 0 equals the half with x > 0 at -gamma. So only x > 0 is integrated, at both
// signs. All values of gamma share a cell's nodes, but each accepts or splits the cell for itself:
// its result does not depend on its neighbours in the batch, nor on the number of threads.
#pragma once

#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "math/chi.hpp"
#include "math/chi_rules.hpp"
#include "rule/moments.hpp"
#include "rule/rule.hpp"
#include "simd/routines.hpp"
#include "window/cell_error.hpp"

namespace priorci {

// A rectangle in x and w, with the quadrature rule that it uses in w.
struct Cell {
  std::size_t piece;  // of the rule; no cell straddles a knot
  Range x, w;
  int level = kPanel;    // or which of the window's Gauss rules spans all of w
  bool is_long = false;  // a panel with the 27-point Kronrod rule

  static constexpr int kPanel = -1;  // a Kronrod rule spans w
};

struct Estimate {
  double value, error;

  void operator+=(const Estimate& other) { value += other.value, error += other.error; }
};

// Features that a cell's nodes could step over unseen, which no error estimate would show.
struct Hazards {
  struct Hazard {
    Range gamma;  // the signed gamma that must split the cell
    bool split_x;
  };
  static constexpr int kMost = 6;  // the density, two edges of each kernel, and the sliver at r
  Hazard items[kMost];
  int count = 0;

  // Records a hazard for that range of gamma, if the cell is too wide for it. `x` and `w` say how
  // many times too wide it is on each axis.
  void add(Range gamma, double x, double w) {
    if (!(x > 1 || w > 1)) return;
    if (count == kMost) throw std::logic_error("a cell has more hazards than there is room for");
    items[count++] = {gamma, x >= w};
  }
};

class CoverageIntegrand;

struct Window {
  const Rule& rule;
  const CoverageIntegrand& integrand;
  Chi chi;
  const ChiRules& chi_rules;
  Range w;      // what lies outside it is negligible
  double rate;  // F changes with rate * w, until that passes kFlatBeyond
  Roughness roughness;

  // Returns the width of a Kronrod panel whose rows would be as close together as the cell's are.
  double w_span(const Cell& cell) const;

  // Computes the integral at each gamma, or throws ConvergenceError if it cannot reach the
  // tolerance. A call for one gamma without moments allocates no memory, for rules of up to about
  // 100 knots.
  void integrate(const double* gamma, std::size_t count, double tolerance,
                 const Results& out) const;
};

}  // namespace priorci
