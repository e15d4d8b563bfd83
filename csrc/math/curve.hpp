// A smooth function of gamma >= 0, as adaptive Chebyshev panels.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

namespace priorci {

class Curve {
 public:
  static constexpr std::size_t kPoints = 21;  // on a panel

  // Computes the function at each gamma. It also computes any extras, as [gamma][extra], which are
  // further functions that are interpolated on the same panels.
  using Sampler =
      std::function<void(const double* gamma, std::size_t count, double* values, double* extras)>;

  struct Point {
    double gamma, value;
  };

  // Fits the function, starting from those edges. Each panel is halved until its last coefficients
  // are under the tolerance, or under that fraction for values above 1. Throws ConvergenceError if
  // that takes too many panels.
  Curve(const Sampler& sampler, std::size_t extras, const std::vector<double>& edges,
        double tolerance);

  const std::vector<double>& edges() const { return edges_; }
  std::size_t extras() const { return extras_; }
  std::vector<double> nodes() const;

  // The first returns the function's value, and the second adds `weight` times each extra to
  // `sums`. Past the last edge, both use the values at that edge.
  double value(double gamma) const;
  void add_extras(double gamma, double weight, double* sums) const;

  // Returns the same curve with `count` new extras, which `map` makes linearly from the old ones.
  Curve mapped(std::size_t count, const std::function<void(const double*, double*)>& map) const;

  // Returns every local minimum, including either end if it is one.
  std::vector<Point> minima() const;

 private:
  struct Panel {
    double low, high;
    double series[kPoints];
    // As [node][extra]. The panels that were sampled together share one allocation.
    std::shared_ptr<const double> extras;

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
