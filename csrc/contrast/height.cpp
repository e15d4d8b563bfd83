#include "contrast/height.hpp"

#include <algorithm>
#include <cmath>

#include "contrast/quantiles.hpp"
#include "kernel/student.hpp"
#include "math/roots.hpp"

namespace priorci {
namespace {

constexpr int kScanned = 12;  // stretches of the edge. Neither function has two peaks within two.
constexpr int kGoldenSteps = 22;  // They leave a peak's value right to about 1e-10.
constexpr double kSpare = 1e-9;   // of d, which covers that error and the search's own

// Returns the greatest value of a smooth function from 0 to `end`.
template <class Function>
double greatest(const Function& function, double end) {
  double values[kScanned + 1], best = -INFINITY;
  const auto place = [&](int i) {
    return end * std::pow(std::clamp(i, 0, kScanned) / (1.0 * kScanned), 2);
  };
  for (int i = 0; i <= kScanned; ++i) best = std::max(best, values[i] = function(place(i)));
  for (int i = 0; i <= kScanned; ++i) {
    if (values[i] < std::max(values[std::max(i - 1, 0)], values[std::min(i + 1, kScanned)]))
      continue;
    best = std::max(best, golden_section(function, place(i - 1), place(i + 1), kGoldenSteps).value);
  }
  return best;
}

// The edge at rho = 1 with a sudden rise, which is the widest and the steepest.
class SharpEdge {
 public:
  SharpEdge(double df, double level)
      : inverse_df_(1 / df),
        quantiles_(fit_quantiles(df, level, kLargestHeight)),
        reach_(simd::kReachPerRhoZ * StudentTail(INFINITY).quantile(level / 2)),
        d_(quantile_at(quantiles_, 0).t) {}

  // Returns the greatest s over d. It is smooth in v until the lower end becomes the standard one.
  double widest(double height) const {
    const double last_x = -at(-height, reach_).x;
    const auto short_of_last = [&](double v) { return last_x - at(height, v).x; };
    const double end =
        short_of_last(0) > 0 ? falling_root(short_of_last, 0, reach_, 0, 1e-11 * reach_) : 0;
    double opposite = 0;  // |v| at -x, which starts the next search too
    const auto width = [&](double v) {
      const Point upper = at(height, v);
      Point lower = at(-height, opposite);
      for (int i = 0; i < 50; ++i) {
        const double next = std::min(opposite + (lower.x + upper.x) / lower.speed, reach_);
        if (std::abs(next - opposite) < 1e-11 * reach_) break;
        lower = at(-height, opposite = next);
      }
      return (upper.t + lower.t) / (2 * d_);
    };
    return greatest(width, end);
  }

  // Returns the least slope of x in v, over the slope that it would have with no tilt.
  double least_slope(double height) const {
    return -greatest([&](double v) { return -at(height, v).speed / scale(d_); }, reach_);
  }

 private:
  struct Point {
    double x, t, speed;  // The speed is the slope of x in v.
  };

  double scale(double t) const { return std::sqrt((1 + t * t * inverse_df_) / (1 + inverse_df_)); }

  // Returns the point at which |v| is `size`, on the side of 0 that the height's sign gives.
  Point at(double height, double size) const {
    const double share = size / reach_, v = std::copysign(size, height);
    const Quantile quantile = quantile_at(quantiles_, height * (1 - share * share));
    const double t = quantile.t, w = scale(t);
    const double fall = quantile.slope * 2 * std::abs(height) * share / reach_;
    return {t + v * w, t, w - fall * (1 + v * t * inverse_df_ / ((1 + inverse_df_) * w))};
  }

  double inverse_df_;
  simd::Quantiles quantiles_;
  double reach_, d_;
};

}  // namespace

double largest_height(double df, double level, double max_loss) {
  const double allowed = std::sqrt(1 + std::max(max_loss, 0.0)) - kSpare;
  if (!(allowed > 1 + kSpare)) return 0;
  const SharpEdge edge(df, level);
  // The largest height up to `most` at which there is room left. Both measures of room are nearly
  // linear in log(1 - height).
  const auto largest = [](const auto& room, double most) {
    const auto by_depth = [&](double depth) { return room(-std::expm1(-depth)); };
    if (room(most) >= 0) return most;
    return -std::expm1(-falling_root(by_depth, 0, -std::log1p(-most), 0, 1e-10));
  };
  const double rising =
      largest([&](double height) { return edge.least_slope(height); }, kLargestHeight);
  return largest(
      [&](double height) {
        return height > 0 ? std::log(allowed / edge.widest(height)) : std::log(allowed);
      },
      rising);
}

}  // namespace priorci
