// Adaptive quadrature over the window |x| < r and over w, for many values of gamma at once.
//
// Coverage and volume both have the form  integral of F(x, w, gamma) phi(wx - gamma) w f(w),  and
// the half with x < 0 equals the half with x > 0 at -gamma. So only x > 0 is integrated, at both
// signs. All values of gamma share a cell's nodes, but each accepts or splits the cell for itself:
// its result does not depend on its neighbours in the batch, nor on the number of threads.
#pragma once

#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "integrals/cell_error.hpp"
#include "math/chi.hpp"
#include "rule/rule.hpp"
#include "simd/routines.hpp"

namespace priorci {

struct Cell {
  std::size_t piece;  // of the rule; no cell straddles a knot
  Range x, w;
  int level = kPanel;  // or which of the window's Gauss rules spans all of w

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

  // x and w say how many times too wide the cell is on each axis.
  void add(Range gamma, double x, double w) {
    if (!(x > 1 || w > 1)) return;
    if (count == kMost) throw std::logic_error("a cell has more hazards than there is room for");
    items[count++] = {gamma, x >= w};
  }
};

// Where an integral's results go, for each gamma. All but the values may be null.
struct Results {
  double* values;
  double* moments = nullptr;  // [gamma][piece][kMoments]
  double* errors = nullptr;   // the estimates, for comparing with the true errors
};

class Integrand {
 public:
  virtual ~Integrand() = default;

  virtual double bound(const Cell& cell, const simd::Nodes& nodes) const = 0;  // of |F|
  virtual void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const = 0;

  // Narrows each row's range of gamma to where F is not zero.
  virtual void limit_rows(const Cell&, simd::Nodes&) const {}
  virtual void add_hazards(const Cell&, double /*w_span*/, const simd::Nodes&, Hazards&) const {}
  virtual void differentiate(const simd::Nodes&, const simd::Batch&, simd::DerivativeWork&) const {}
};

struct Window {
  const Rule& rule;
  const Integrand& integrand;
  Chi chi;
  const ChiRules& chi_rules;
  Range w;      // what lies outside it is negligible
  double rate;  // F changes with rate * w, until that passes kFlatBeyond
  Roughness roughness;
  double relative = 0;  // a result of size y is allowed 1 + relative * y times the tolerance

  bool accepts(const Estimate& estimate, double tolerance) const {
    return estimate.error <= tolerance * (1 + relative * std::abs(estimate.value));
  }

  // The width of a Kronrod panel whose rows are as close as the cell's.
  double w_span(const Cell& cell) const;

  // The |gamma| past which the integral is negligible.
  double reach() const;

  // Throws ConvergenceError unless each error estimate is within the tolerance. One gamma without
  // moments allocates nothing, up to 1024 first cells: about 100 knots.
  void integrate(const double* gamma, std::size_t count, double tolerance,
                 const Results& out) const;
};

}  // namespace priorci
