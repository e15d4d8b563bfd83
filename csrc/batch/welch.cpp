#include "batch/welch.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernel/student.hpp"
#include "math/chebyshev.hpp"
#include "math/normal.hpp"
#include "math/polynomial.hpp"
#include "runtime/parallel.hpp"

namespace priorci::batch {
namespace {

// The logarithm of kappa is a polynomial in 1/df on each of these pieces, right to eleven digits.
constexpr int kPieces = 6;
constexpr double kEdges[kPieces + 1] = {0, 1. / 32, 1. / 16, 1. / 8, 1. / 4, 1. / 2, 1};

using Pieces = std::array<chebyshev::Series, kPieces>;

Pieces fitted(double z) {
  Pieces powers;
  for (int piece = 0; piece < kPieces; ++piece) {
    chebyshev::Series values;
    double t = z;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double share = (1 + chebyshev::nodes()[i]) / 2;
      const double inverse = kEdges[piece] + share * (kEdges[piece + 1] - kEdges[piece]);
      t = StudentTail(1 / inverse).quantile(normal_cdf(-z), t);
      values[i] = std::log(t / z);
    }
    powers[piece] = chebyshev::to_powers(chebyshev::fit(values), chebyshev::kSize);
  }
  return powers;
}

}  // namespace

void fill_kappas(const std::vector<double>& normal_values, const int* places, const double* df,
                 std::size_t count, double* kappa) {
  std::vector<Pieces> fits(normal_values.size());
  parallel_for(fits.size(), [&](std::size_t k) { fits[k] = fitted(normal_values[k]); });
  in_parallel_parts(count, [&](std::size_t first, std::size_t part) {
    for (std::size_t i = first; i < first + part; ++i) {
      const auto piece = std::upper_bound(kEdges + 1, kEdges + kPieces, 1 / df[i]) - (kEdges + 1);
      const double place =
          2 * (1 / df[i] - kEdges[piece]) / (kEdges[piece + 1] - kEdges[piece]) - 1;
      const chebyshev::Series& powers = fits[places ? places[i] : 0][piece];
      kappa[i] = std::exp(horner(powers.data(), powers.size(), place));
    }
  });
}

}  // namespace priorci::batch
