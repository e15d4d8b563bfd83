#include "math/polynomial.hpp"

#include "math/roots.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

// Fills `points` with 0, the places where the slope changes sign, and `width`; returns their
// number. The slope is monotone between its own turning points, so each gap holds one at most.
std::size_t turning_points(const double* coefficients, std::size_t order, double width,
                           double* points) {
  std::size_t count = 0;
  points[count++] = 0;
  if (order > 2) {
    double slope[limits::kOrder], gaps[limits::kOrder + 1];
    for (std::size_t k = 1; k < order; ++k) slope[k - 1] = static_cast<double>(k) * coefficients[k];
    const auto rising = [&](double x) { return horner(slope, order - 1, x) > 0; };
    const std::size_t ends = turning_points(slope, order - 1, width, gaps);
    for (std::size_t i = 1; i < ends; ++i) {
      const bool at_end = rising(gaps[i]);
      if (rising(gaps[i - 1]) == at_end) continue;
      // An error of 1e-9 in the place is one of 1e-18 in the value.
      points[count++] =
          bisect([&](double x) { return rising(x) == at_end; }, gaps[i - 1], gaps[i], 30);
    }
  }
  points[count++] = width;
  return count;
}

}  // namespace

Range polynomial_range(const double* coefficients, std::size_t order, double width) {
  double points[limits::kOrder + 1];
  const std::size_t count = turning_points(coefficients, order, width, points);
  Range range{coefficients[0], coefficients[0]};
  for (std::size_t i = 1; i < count; ++i) range.include(horner(coefficients, order, points[i]));
  return range;
}

}  // namespace priorci
