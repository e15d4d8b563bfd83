// Globally adaptive Gauss-Kronrod quadrature in one dimension. Nest it for more.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "math/kronrod.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {

struct Tolerance {
  double absolute;
  double relative = 0;
};

// Returns the first panels' edges for [low, high]: its ends, and those kinks that fall inside it.
inline std::vector<double> panel_edges(double low, double high, std::vector<double> kinks) {
  const auto outside = [&](double x) { return !(x > low && x < high); };
  kinks.erase(std::remove_if(kinks.begin(), kinks.end(), outside), kinks.end());
  kinks.insert(kinks.end(), {low, high});
  std::sort(kinks.begin(), kinks.end());
  kinks.erase(std::unique(kinks.begin(), kinks.end()), kinks.end());
  return kinks;
}

namespace detail {

template <std::size_t Size>
struct Panel {
  double low, high, error;
  std::array<double, Size> value;

  bool operator<(const Panel& other) const { return error < other.error; }
};

// Returns the Kronrod rule's integral over one panel, with its difference from the Gauss rule's as
// the error.
template <std::size_t Size, class Function>
Panel<Size> make_panel(const Function& function, double low, double high) {
  const double half = 0.5 * (high - low);
  std::array<double, Size> value{}, difference{};
  for (int i = 0; i < kronrod::kNodes; ++i) {
    const std::array<double, Size> y = function(low + half * (1 + kronrod::kNode[i]));
    for (std::size_t k = 0; k < Size; ++k) {
      value[k] += half * kronrod::kWeight[i] * y[k];
      difference[k] += half * (kronrod::kWeight[i] - kronrod::kGaussWeight[i]) * y[k];
    }
  }
  double error = 0;
  for (double part : difference) error += std::abs(part);
  return {low, high, error, value};
}

}  // namespace detail

// Returns the integral of a function with several outputs, by halving the panel with the largest
// error until the total is within the tolerance. Throws ConvergenceError if it cannot get there.
template <std::size_t Size, class Function>
std::array<double, Size> integrate_many(const Function& function, const std::vector<double>& edges,
                                        Tolerance tolerance) {
  constexpr std::size_t kMostSplits = 2000;
  std::vector<detail::Panel<Size>> heap;
  const auto add = [&](double low, double high) {
    heap.push_back(detail::make_panel<Size>(function, low, high));
    std::push_heap(heap.begin(), heap.end());
  };
  for (std::size_t i = 1; i < edges.size(); ++i) add(edges[i - 1], edges[i]);
  for (std::size_t splits = 0;; ++splits) {
    std::array<double, Size> total{};
    double error = 0, size = 0;
    for (const auto& panel : heap) {
      error += panel.error;
      for (std::size_t k = 0; k < Size; ++k) total[k] += panel.value[k];
    }
    for (double part : total) size += std::abs(part);
    if (error <= tolerance.absolute + tolerance.relative * size) return total;
    if (splits == kMostSplits || !std::isfinite(error)) {
      throw ConvergenceError(message("an integral stopped at an estimated error of ", error));
    }
    check_interrupt();
    std::pop_heap(heap.begin(), heap.end());
    const double low = heap.back().low, high = heap.back().high;
    heap.pop_back();
    add(low, 0.5 * (low + high));
    add(0.5 * (low + high), high);
  }
}

template <class Function>
double integrate(const Function& function, const std::vector<double>& edges, Tolerance tolerance) {
  const auto boxed = [&](double x) { return std::array<double, 1>{function(x)}; };
  return integrate_many<1>(boxed, edges, tolerance)[0];
}

}  // namespace priorci
