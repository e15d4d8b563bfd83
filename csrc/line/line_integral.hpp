// Adaptive quadrature of  weight(x) g(psi(x))  over x, for many values of gamma at once. Here g is
// the noncentral t density, and only its noncentrality depends on gamma (docs/method/contrasts.md,
// "One integral"). All values of gamma share a panel's nodes, but each accepts or halves the panel
// for itself, so that its result depends neither on the others nor on the number of threads.
#pragma once

#include <cstddef>

#include "line/panel.hpp"
#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci::line {

// A part of one of the rule's pieces. It is at x if `side` is 1, and at -x if `side` is -1.
struct Panel {
  std::size_t piece;
  double side;
  Range x;
};

class Integrand {
 public:
  virtual ~Integrand() = default;

  // Fills in psi and the weights at the nodes, whose distances y from the knot are already set.
  // Returns false if the nodes are too far apart to resolve the integrand.
  virtual bool place(const Panel& panel, simd::LineNodes& nodes) const = 0;
};

struct Integral {
  const Rule& rule;
  const Integrand& integrand;
  double per_gamma;  // the noncentrality is gamma times this
  bool has_shift;    // whether b enters, and so x of both signs
  bool adds_mirror;  // whether the integral at -gamma is added

  // Computes the integral at each gamma, within `tolerance`, or within that fraction for a result
  // above 1. A call for one gamma allocates no memory.
  void integrate(const double* gamma, std::size_t count, double tolerance,
                 const Results& out) const;
};

}  // namespace priorci::line
