#include "search/knot_basis.hpp"

#include <algorithm>

#include "math/combine.hpp"
#include "rule/moments.hpp"
#include "rule/splines.hpp"
#include "runtime/limits.hpp"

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
  const std::size_t shifts = pieces_ - 1, terms = pieces_ * kCubicOrder;
  double by_b[limits::kKnots * kCubicOrder], by_s[limits::kKnots * kCubicOrder];
  for (std::size_t piece = 0; piece < pieces_; ++piece) {
    std::copy_n(moments + piece * kMoments + kMomentsB, kCubicOrder, by_b + piece * kCubicOrder);
    std::copy_n(moments + piece * kMoments + kMomentsS, kCubicOrder, by_s + piece * kCubicOrder);
  }
  std::fill_n(out, size(), 0.0);
  add_combination(by_b, terms, by_term_.data(), size(), shifts, out);
  add_combination(by_s, terms, by_term_.data() + shifts, size(), pieces_, out + shifts);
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
