// Adaptive quadrature of  weight(x) g(psi(x))  over x, for many values of gamma at once. Here g is
// the noncentral t density, and only its noncentrality depends on gamma (docs/method.md, "One
// integral"). All values of gamma share a panel's nodes, but each accepts or halves the panel for
// itself, so that its result depends neither on the others nor on the number of threads.
#pragma once

#include <cstddef>

#include "line/panel.hpp"
#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci::line {

// Part of one of the rule's pieces, at x or, if `side` is -1, at -x.
struct Panel {
  std::size_t piece;
  double side;
  Range x;
};

class Integrand {
 public:
  virtual ~Integrand() = default;

  // Fills the nodes, whose y is set. Returns false if they are too far apart to be trusted.
  virtual bool place(const Panel& panel, simd::LineNodes& nodes) const = 0;
};

struct Integral {
  const Rule& rule;
  const Integrand& integrand;
  double per_gamma;  // the noncentrality is gamma times this
  bool has_shift;    // whether b enters, and so x of both signs
  bool adds_mirror;  // whether the integral at -gamma is added

  // Each result is within the tolerance, or above 1 within that fraction. One gamma allocates
  // nothing.
  void integrate(const double* gamma, std::size_t count, double tolerance,
                 const Results& out) const;
};

}  // namespace priorci::line
