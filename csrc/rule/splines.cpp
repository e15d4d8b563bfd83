#include "rule/splines.hpp"

#include <cmath>

#include "runtime/errors.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

// Solves the tridiagonal system for the second derivatives, which is zero at the first knot.
std::vector<double> cubic_spline(const std::vector<double>& x, const std::vector<double>& y,
                                 bool flat_end) {
  const std::size_t last = x.size() - 1;
  const auto step = [&](std::size_t i) { return i < last ? x[i + 1] - x[i] : 0; };
  const auto slope = [&](std::size_t i) { return i < last ? (y[i + 1] - y[i]) / step(i) : 0; };
  std::vector<double> upper(last + 1), curvature(last + 1);
  for (std::size_t i = 1; i < (flat_end ? last + 1 : last); ++i) {
    const double pivot = 2 * (step(i - 1) + step(i)) - step(i - 1) * upper[i - 1];
    upper[i] = step(i) / pivot;
    curvature[i] = (6 * (slope(i) - slope(i - 1)) - step(i - 1) * curvature[i - 1]) / pivot;
  }
  for (std::size_t i = last - 1; i > 0; --i) curvature[i] -= upper[i] * curvature[i + 1];

  std::vector<double> coefficients;
  coefficients.reserve(kCubicOrder * last);
  for (std::size_t i = 0; i < last; ++i) {
    const double h = step(i), left = curvature[i], right = curvature[i + 1];
    coefficients.insert(coefficients.end(), {y[i], slope(i) - h * (2 * left + right) / 6, left / 2,
                                             (right - left) / (6 * h)});
  }
  return coefficients;
}

}  // namespace

void check_knots(const std::vector<double>& knots) {
  require(knots.size() >= 2 && knots.size() <= limits::kKnots, "a rule takes from 2 to ",
          limits::kKnots, " knots, not ", knots.size());
  require(knots[0] == 0, "the first knot must be 0, not ", knots[0]);
  for (std::size_t i = 1; i < knots.size(); ++i) {
    require(knots[i] > knots[i - 1], "knots must be strictly increasing, but ", knots[i],
            " follows ", knots[i - 1]);
  }
  require(knots.back() >= limits::kSmallestR && knots.back() <= limits::kLargestR,
          "r, the last knot, must be from ", limits::kSmallestR, " to ", limits::kLargestR,
          ", not ", knots.back());
}

std::vector<double> shift_spline(const std::vector<double>& knots, const std::vector<double>& b) {
  return cubic_spline(knots, b, true);
}

std::vector<double> width_spline(const std::vector<double>& knots, const std::vector<double>& s) {
  return cubic_spline(knots, s, false);
}

}  // namespace priorci
