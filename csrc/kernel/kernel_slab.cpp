#include "kernel/kernel_slab.hpp"

#include <algorithm>
#include <cmath>

#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"
#include "simd/routines.hpp"

namespace priorci {
namespace {

using chebyshev::Block;
using chebyshev::kSize;
using chebyshev::Series;
static_assert(kSize == simd::kSlabSize);

constexpr int kMostHalvings = 45;

[[noreturn]] void fail(double half_width) {
  throw ConvergenceError(message("the kernel could not be tabulated near S = ", half_width));
}

// The piece of an even function that holds [from, to], and where the two ends fall in it.
simd::Stretch locate(const Slab& slab, double from, double to) {
  const double middle = 0.5 * (from + to), sign = middle < 0 ? -1 : 1;
  const auto above = std::upper_bound(slab.edges.begin() + 1, slab.edges.end() - 1, sign * middle);
  const double center = 0.5 * (above[-1] + above[0]), half = 0.5 * (above[0] - above[-1]);
  const Block& piece = slab.pieces[static_cast<std::size_t>(above - slab.edges.begin() - 1)];
  return {piece[0].data(), (sign * from - center) / half, (sign * to - center) / half};
}

// K(S, tS) = integral of S phi(Su) K_A(at + bu) K_B(bt - au) du, with a panel for each pair of
// the halves' pieces, so that the integrand is smooth on every panel.
struct Convolution {
  const Slab &first, &second;
  double a, b;
  const Series& half_widths;
  double accuracy;

  Series operator()(double t) const {
    const double reach = kNormalReach / half_widths.front();
    const double first_end = first.edges.back(), second_end = second.edges.back();
    const double low = std::max({-reach, (-first_end - a * t) / b, (b * t - second_end) / a});
    const double high = std::min({reach, (first_end - a * t) / b, (b * t + second_end) / a});
    Series total{};
    if (low >= high) return total;

    std::vector<double> kinks{0};
    for (double side : {-1, 1}) {
      for (double edge : first.edges) kinks.push_back((side * edge - a * t) / b);
      for (double edge : second.edges) kinks.push_back((b * t - side * edge) / a);
    }
    const std::vector<double> edges = panel_edges(low, high, kinks);
    for (std::size_t i = 1; i < edges.size(); ++i) {
      // Edges that coincide but for rounding leave a sliver that holds nothing.
      if (edges[i] - edges[i - 1] > 1e-15 * (high - low)) add(t, edges[i - 1], edges[i], 0, total);
    }
    return total;
  }

  void add(double t, double from, double to, int depth, Series& total) const {
    Series part;
    const double error = simd::routines().convolve(locate(first, a * t + b * from, a * t + b * to),
                                                   locate(second, b * t - a * from, b * t - a * to),
                                                   from, to, half_widths.data(), part.data());
    if (error <= accuracy) {
      for (int lane = 0; lane < kSize; ++lane) total[lane] += part[lane];
      return;
    }
    if (depth == kMostHalvings || !std::isfinite(error)) fail(half_widths.front());
    add(t, from, 0.5 * (from + to), depth + 1, total);
    add(t, 0.5 * (from + to), to, depth + 1, total);
  }
};

template <class Function>
void fit_pieces(const Function& function, double from, double to, double accuracy, int depth,
                Slab& slab) {
  check_interrupt();
  const double middle = 0.5 * (from + to);
  Block values;
  for (int i = 0; i < kSize; ++i)
    values[i] = function(middle + (to - middle) * chebyshev::nodes()[i]);
  const Block series = chebyshev::fit(values);
  if (chebyshev::tail(series, kSize - 2) <= accuracy) {
    slab.edges.push_back(to);
    slab.pieces.push_back(chebyshev::to_powers(series, kSize));
    return;
  }
  if (depth == kMostHalvings) throw ConvergenceError("the kernel could not be tabulated");
  fit_pieces(function, from, middle, accuracy, depth + 1, slab);
  fit_pieces(function, middle, to, accuracy, depth + 1, slab);
}

// The corners that matter when S is at least `low`. K's jump at a corner is proportional to the
// conditional density there.
std::vector<double> first_edges(const Loadings& loadings, double low, double accuracy) {
  const double end =
      std::min(loadings.sum(), (1 + kNormalReach * loadings.residual() / low) / loadings.largest());
  const auto cells = static_cast<double>(loadings.size());
  std::vector<double> edges{0};
  for (double t : loadings.corners()) {
    const bool matters = std::exp(-0.5 * low * low * (cells - t * t)) > 1e-3 * accuracy;
    if (matters && t > edges.back() + 1e-12 && t < end - 1e-12) edges.push_back(t);
  }
  edges.push_back(end);
  return edges;
}

template <class Function>
Slab fit_slab(const Function& function, const Loadings& loadings, double low, double accuracy) {
  const std::vector<double> edges = first_edges(loadings, low, accuracy);
  Slab slab{{0}, {}};
  for (std::size_t i = 1; i < edges.size(); ++i) {
    fit_pieces(function, edges[i - 1], edges[i], accuracy, 0, slab);
  }
  return slab;
}

}  // namespace

Block Slab::sample(std::size_t piece, double from, double to) const {
  Block values;
  for (int i = 0; i < kSize; ++i) {
    const double z = from + 0.5 * (to - from) * (1 + chebyshev::nodes()[i]);
    Series sum{};
    for (int k = kSize - 1; k >= 0; --k) {
      for (int lane = 0; lane < kSize; ++lane) sum[lane] = sum[lane] * z + pieces[piece][k][lane];
    }
    values[i] = sum;
  }
  return values;
}

Slab build_slab(const Loadings& loadings, double low, double high, double accuracy) {
  Series half_widths;
  for (int i = 0; i < kSize; ++i) {
    half_widths[i] = low + 0.5 * (high - low) * (1 + chebyshev::nodes()[i]);
  }
  if (loadings.size() == 2) {
    const auto pair = [&](double t) {
      Series values;
      for (int i = 0; i < kSize; ++i) {
        values[i] = pair_kernel(loadings, half_widths[i], t * half_widths[i]);
      }
      return values;
    };
    return fit_slab(pair, loadings, low, accuracy);
  }
  const Halves halves = loadings.halves();
  const Slab first = build_slab(halves.first, low, high, accuracy);
  const Slab second =
      halves.first == halves.second ? first : build_slab(halves.second, low, high, accuracy);
  const Convolution whole{first, second, halves.a, halves.b, half_widths, accuracy};
  return fit_slab(whole, loadings, low, accuracy);
}

}  // namespace priorci
