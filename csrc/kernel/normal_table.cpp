#include "kernel/normal_table.hpp"

#include "math/chebyshev.hpp"
#include "math/normal.hpp"
#include "simd/routines.hpp"

namespace priorci {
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
