#include "integrals/knot_basis.hpp"

#include "integrals/moments.hpp"
#include "rule/splines.hpp"

namespace priorci {

KnotBasis::KnotBasis(const std::vector<double>& knots) : pieces_(knots.size() - 1) {
  check_knots(knots);
  const auto unit = [&](std::size_t knot) {
    std::vector<double> values(knots.size());
    values[knot] = 1;
    return values;
  };
  for (std::size_t i = 1; i < pieces_; ++i) splines_.push_back(shift_spline(knots, unit(i)));
  for (std::size_t i = 0; i < pieces_; ++i) splines_.push_back(width_spline(knots, unit(i)));
}

void KnotBasis::gradient(const double* moments, double* out) const {
  for (std::size_t i = 0; i < size(); ++i) {
    const double* first = moments + (is_width(i) ? kMomentsS : kMomentsB);
    double sum = 0;
    for (std::size_t piece = 0; piece < pieces_; ++piece) {
      for (std::size_t k = 0; k < kCubicOrder; ++k) {
        sum += splines_[i][piece * kCubicOrder + k] * first[piece * kMoments + k];
      }
    }
    out[i] = sum;
  }
}

void KnotBasis::hessian(const double* moments, double* out) const {
  for (std::size_t i = 0; i < size(); ++i) {
    for (std::size_t j = i; j < size(); ++j) {
      const double* second = moments + (is_width(i)   ? kMomentsSS
                                        : is_width(j) ? kMomentsBS
                                                      : kMomentsBB);
      double sum = 0;
      for (std::size_t piece = 0; piece < pieces_; ++piece) {
        const double *p = &splines_[i][piece * kCubicOrder], *q = &splines_[j][piece * kCubicOrder];
        for (std::size_t k = 0; k < kCubicOrder; ++k) {
          for (std::size_t l = 0; l < kCubicOrder; ++l) {
            sum += p[k] * q[l] * second[piece * kMoments + k + l];
          }
        }
      }
      out[i * size() + j] = out[j * size() + i] = sum;
    }
  }
}

}  // namespace priorci
