#include "search/knot_basis.hpp"

#include <algorithm>

#include "rule/moments.hpp"
#include "rule/splines.hpp"

namespace priorci {

KnotBasis::KnotBasis(const std::vector<double>& knots) : pieces_(knots.size() - 1) {
  check_knots(knots);
  by_term_.resize(pieces_ * kCubicOrder * size());
  for (std::size_t i = 0; i < size(); ++i) {
    std::vector<double> values(knots.size());
    values[is_width(i) ? i + 1 - pieces_ : i + 1] = 1;
    const std::vector<double> spline = (is_width(i) ? width_spline : shift_spline)(knots, values);
    for (std::size_t term = 0; term < spline.size(); ++term)
      by_term_[term * size() + i] = spline[term];
  }
}

void KnotBasis::gradient(const double* moments, double* out) const {
  const std::size_t shifts = pieces_ - 1;
  std::fill_n(out, size(), 0.0);
  for (std::size_t term = 0; term < pieces_ * kCubicOrder; ++term) {
    const double* of_term = moments + term / kCubicOrder * kMoments + term % kCubicOrder;
    const double by_b = of_term[kMomentsB], by_s = of_term[kMomentsS];
    const double* splines = &by_term_[term * size()];
    for (std::size_t i = 0; i < shifts; ++i) out[i] += splines[i] * by_b;
    for (std::size_t i = shifts; i < size(); ++i) out[i] += splines[i] * by_s;
  }
}

// Row i is the gradient of the derivative in variable i, whose moments are sums of second ones.
void KnotBasis::hessian(const double* moments, double* out) const {
  for (std::size_t i = 0; i < size(); ++i) {
    const int with_b = is_width(i) ? kMomentsBS : kMomentsBB;
    const int with_s = is_width(i) ? kMomentsSS : kMomentsBS;
    std::vector<double> row(pieces_ * kMoments);
    for (std::size_t term = 0; term < pieces_ * kCubicOrder; ++term) {
      const std::size_t start = term / kCubicOrder * kMoments, power = term % kCubicOrder;
      for (std::size_t k = 0; k < kCubicOrder; ++k) {
        row[start + kMomentsB + k] +=
            by_term_[term * size() + i] * moments[start + with_b + power + k];
        row[start + kMomentsS + k] +=
            by_term_[term * size() + i] * moments[start + with_s + power + k];
      }
    }
    gradient(row.data(), out + i * size());
  }
}

}  // namespace priorci
