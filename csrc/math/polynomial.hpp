// Polynomials as arrays of ascending coefficients.
#pragma once

#include <cstddef>

namespace priorci {

// Returns the value at x of the polynomial that has `order` coefficients.
inline double horner(const double* coefficients, std::size_t order, double x) {
  double sum = 0;
  while (order > 0) sum = sum * x + coefficients[--order];
  return sum;
}

struct Range {
  double low, high;

  double width() const { return high - low; }
  bool holds(double value) const { return value >= low && value <= high; }
  void include(double value) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
};

// Returns the polynomial's least and greatest values on [0, width].
Range polynomial_range(const double* coefficients, std::size_t order, double width);

}  // namespace priorci
