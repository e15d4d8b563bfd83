#include "batch/welch.hpp"

#include <algorithm>
#include <cmath>

#include "math/chebyshev.hpp"
#include "math/polynomial.hpp"
#include "rule/problem.hpp"
#include "runtime/parallel.hpp"

namespace priorci::batch {
namespace {

// The logarithm of kappa is a polynomial in 1/df on each of these pieces, right to eleven digits.
constexpr int kPieces = 6;
constexpr double kEdges[kPieces + 1] = {0, 1. / 32, 1. / 16, 1. / 8, 1. / 4, 1. / 2, 1};

}  // namespace

void fill_kappas(double confidence, const double* df, std::size_t count, double* kappa) {
  const double z = critical_value(1, INFINITY, confidence);
  chebyshev::Series powers[kPieces];
  for (int piece = 0; piece < kPieces; ++piece) {
    chebyshev::Series values;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double share = (1 + chebyshev::nodes()[i]) / 2;
      const double inverse = kEdges[piece] + share * (kEdges[piece + 1] - kEdges[piece]);
      values[i] = std::log(critical_value(1, 1 / inverse, confidence) / z);
    }
    powers[piece] = chebyshev::to_powers(chebyshev::fit(values), chebyshev::kSize);
  }
  in_parallel_parts(count, [&](std::size_t first, std::size_t part) {
    for (std::size_t i = first; i < first + part; ++i) {
      const auto piece = std::upper_bound(kEdges + 1, kEdges + kPieces, 1 / df[i]) - (kEdges + 1);
      const double place =
          2 * (1 / df[i] - kEdges[piece]) / (kEdges[piece + 1] - kEdges[piece]) - 1;
      kappa[i] = std::exp(horner(powers[piece].data(), powers[piece].size(), place));
    }
  });
}

}  // namespace priorci::batch
