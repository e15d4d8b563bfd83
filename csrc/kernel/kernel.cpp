#include "kernel/kernel.hpp"

#include <cmath>

#include "math/chebyshev.hpp"
#include "math/normal.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "simd/routines.hpp"

namespace priorci {
namespace {

// The coverage is a difference of two averages of K, so it errs by at most twice as much.
constexpr double kUsualAccuracy = kTableTolerance / 20;
constexpr double kFineAccuracy = limits::kSmallestTolerance / 20;

const std::vector<double>& checked(const std::vector<double>& loadings) {
  const std::size_t n = loadings.size();
  require(n == 1 || (n >= 4 && n <= limits::kCells && (n & (n - 1)) == 0),
          "there must be 1 loading (a contrast) or 4, 8, 16 or 32 (cell means), not ", n);
  double squares = 0;
  for (double rho : loadings) {
    require(std::abs(rho) < 1, "a loading must lie strictly between -1 and 1, not ", rho);
    squares += rho * rho;
  }
  require(n == 1 || std::abs(squares - 1) < 1e-6,
          "the squares of cell means' loadings must sum to 1, not ", squares);
  return loadings;
}

}  // namespace

Kernel::Kernel(const std::vector<double>& loadings)
    : loadings_(checked(loadings)),
      usual_(loadings_, kUsualAccuracy),
      fine_(loadings_, kFineAccuracy) {
  require(loadings_.largest() <= 1.000001 * std::sqrt(limits::kCountRatio) * loadings_[0],
          "the largest loading may be at most ", std::sqrt(limits::kCountRatio),
          " times the smallest");
}

const KernelTable* Kernel::table(double tolerance) const {
  if (loadings_.size() == 1) return nullptr;
  return tolerance >= kTableTolerance ? &usual_ : &fine_;
}

double Kernel::operator()(double half_width, double delta, double tolerance) const {
  require(half_width > 0 && half_width <= limits::kLargestValue && std::isfinite(delta),
          "K needs a finite delta and an S between 0 and ", limits::kLargestValue);
  const KernelTable* cells = table(tolerance);
  const simd::KernelForm form{loadings_.root_mean_square(), 1 / loadings_.residual(),
                              normal_cdf_pieces()};
  return simd::routines().kernel(form, cells ? &cells->strip(half_width) : nullptr, half_width,
                                 delta);
}

namespace {

struct CdfPieces {
  simd::Polynomial pieces[simd::kCdfPieces];

  CdfPieces() {
    for (int piece = 0; piece < simd::kCdfPieces; ++piece) {
      const double center = (piece - simd::kCdfPieces / 2) * simd::kCdfStep;
      chebyshev::Series values;
      for (int i = 0; i < chebyshev::kSize; ++i) {
        values[i] = normal_cdf(center + 0.5 * simd::kCdfStep * chebyshev::nodes()[i]);
      }
      const auto powers = chebyshev::to_powers(chebyshev::fit(values), simd::kTerms);
      for (int k = 0; k < simd::kTerms; ++k) pieces[piece].c[k] = std::ldexp(powers[k], k);
    }
  }
};

}  // namespace

const double* normal_cdf_pieces() {
  static const CdfPieces table;
  return table.pieces[0].c;
}

}  // namespace priorci
