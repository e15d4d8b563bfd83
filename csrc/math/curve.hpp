// A smooth function of gamma >= 0, as adaptive Chebyshev panels.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace priorci {

class Curve {
 public:
  static constexpr std::size_t kPoints = 21;  // on a panel

  // Fills a value for each gamma and, as [gamma][extra], any extras that share its panels.
  using Sampler =
      std::function<void(const double* gamma, std::size_t count, double* values, double* extras)>;

  struct Point {
    double gamma, value;
  };

  // Halves each panel until its last coefficients are under the tolerance, or for values above 1
  // under that fraction. Throws ConvergenceError if that takes too many.
  Curve(const Sampler& sampler, std::size_t extras, const std::vector<double>& edges,
        double tolerance);

  const std::vector<double>& edges() const { return edges_; }
  std::size_t extras() const { return extras_; }
  std::vector<double> nodes() const;

  // Past the last edge these keep their values there.
  double value(double gamma) const;
  void add_extras(double gamma, double weight, double* sums) const;

  // The same curve, with `count` extras that are linear functions of these.
  Curve mapped(std::size_t count, const std::function<void(const double*, double*)>& map) const;

  // Every local minimum, an end included if it is one.
  std::vector<Point> minima() const;

 private:
  struct Panel {
    double low, high;
    double series[kPoints];
    std::vector<double> extras;  // [node][extra]

    double place(double gamma) const;
  };

  Curve() = default;
  const Panel& panel_at(double gamma) const;
  Point least_between(double low, double high) const;

  std::size_t extras_ = 0;
  std::vector<Panel> panels_;
  std::vector<double> edges_;
};

// Edges from 0 to past `reach` that widen with gamma, as features do, with those of `known` added.
std::vector<double> widening_edges(double reach, const std::vector<double>& known = {});

}  // namespace priorci
