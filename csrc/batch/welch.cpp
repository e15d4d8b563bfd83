#include "batch/welch.hpp"

#include <array>
#include <cmath>

#include "kernel/student.hpp"
#include "math/chebyshev.hpp"
#include "math/polynomial.hpp"
#include "math/roots.hpp"
#include "runtime/parallel.hpp"
#include "score/heights.hpp"

namespace priorci::batch {
namespace {

// Kappa as a function of the df, from 1 up. Its logarithm is a polynomial in 1/df on each piece.
class Kappa {
 public:
  Kappa(double confidence, double normal_value) {
    for (int piece = 0; piece < kPieces; ++piece) {
      chebyshev::Series values;
      for (std::size_t i = 0; i < values.size(); ++i) {
        const double share = (1 + chebyshev::nodes()[i]) / 2;
        const StudentTail tail(1 / (kEdges[piece] + share * (kEdges[piece + 1] - kEdges[piece])));
        const auto is_beyond = [&](double log_kappa) {
          return 2 * tail(normal_value * std::exp(log_kappa)) <= 1 - confidence;
        };
        values[i] = bisect(is_beyond, -1, kLargestLogarithm, 56);
      }
      powers_[piece] = chebyshev::to_powers(chebyshev::fit(values), chebyshev::kSize);
    }
  }

  double operator()(double df) const {
    const int piece = interval_of(1 / df, kEdges, kPieces);
    const double place = 2 * (1 / df - kEdges[piece]) / (kEdges[piece + 1] - kEdges[piece]) - 1;
    return std::exp(horner(powers_[piece].data(), powers_[piece].size(), place));
  }

 private:
  static constexpr int kPieces = 6;  // With so many, kappa is right to eleven digits.
  static constexpr double kEdges[kPieces + 1] = {0, 1. / 32, 1. / 16, 1. / 8, 1. / 4, 1. / 2, 1};
  static constexpr double kLargestLogarithm = 10;  // It is 7.4 for 1 df and the highest confidence.

  chebyshev::Series powers_[kPieces];
};

}  // namespace

void fill_welch_intervals(const Plan& table, const WelchInputs& in, double* low, double* high,
                          double* kappa) {
  const Kappa kappa_at(table.confidence(), table.table().critical_value);
  in_parallel_parts(in.count, [&](std::size_t first, std::size_t count) {
    for (std::size_t i = first; i < first + count; ++i) {
      kappa[i] = kappa_at(in.df[i]);
      score::with_height(table, 0, in.rho[i], [&](auto&& height) {
        low[i] = in.estimate[i] - kappa[i] * in.error[i] * height(in.statistic[i]);
        high[i] = in.estimate[i] + kappa[i] * in.error[i] * height(-in.statistic[i]);
      });
    }
  });
}

}  // namespace priorci::batch
