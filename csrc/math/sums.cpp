#include "math/sums.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "runtime/errors.hpp"

namespace priorci {
namespace {

// Knuth's two-sum: `low` gathers what rounding takes from `high`.
struct Sum {
  double high = 0, low = 0;

  void add(double value) {
    const double total = high + value, part = total - high;
    low += (high - (total - part)) + (value - part);
    high = total;
  }
};

}  // namespace

void group_means(const double* values, const std::ptrdiff_t* groups, std::size_t count,
                 std::size_t group_count, double* means, double* deviations) {
  std::vector<Sum> sums(group_count);
  std::vector<double> sizes(group_count), remainders(group_count);
  for (std::size_t i = 0; i < count; ++i) {
    const auto group = static_cast<std::size_t>(groups[i]);
    require(group < group_count, "a group's number is out of range");
    sums[group].add(values[i]);
    ++sizes[group];
  }
  for (std::size_t g = 0; g < group_count; ++g) {
    means[g] = (sums[g].high + sums[g].low) / sizes[g];
    const auto remainder = [&] {
      return (std::fma(-means[g], sizes[g], sums[g].high) + sums[g].low) / sizes[g];
    };
    means[g] += remainder();
    remainders[g] = remainder();
  }
  for (std::size_t i = 0; i < count; ++i) {
    const auto group = static_cast<std::size_t>(groups[i]);
    deviations[i] = (values[i] - means[group]) - remainders[group];
  }
}

double norm(const double* values, std::size_t count) {
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(values[i]));
  if (largest == 0) return 0;
  const double scale = std::ldexp(1, -std::max(std::ilogb(largest), -1000));
  Sum squares;
  for (std::size_t i = 0; i < count; ++i) squares.add((values[i] * scale) * (values[i] * scale));
  return std::sqrt(squares.high + squares.low) / scale;
}

}  // namespace priorci
