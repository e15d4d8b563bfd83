#include "search/margin.hpp"

#include <utility>

#include <algorithm>
#include "math/combine.hpp"
#include "rule/moments.hpp"
#include "rule/rule.hpp"
#include "runtime/limits.hpp"

namespace priorci::search {

Variables::Variables(const Values& knots, double critical_value, bool has_shift)
    : basis_(knots), critical_value_(critical_value), first_(has_shift ? 0 : knots.size() - 2) {}

void Variables::gradient(const double* moments, double* out) const {
  double all[2 * limits::kKnots];
  basis_.gradient(moments, all);
  for (std::size_t i = 0; i < size(); ++i) out[i] = all[first_ + i] * critical_value_;
}

Values Variables::hessian(const Values& moments) const {
  const std::size_t count = basis_.size();
  Values all(count * count), free;
  basis_.hessian(moments.data(), all.data());
  for (std::size_t i = first_; i < count; ++i) {
    for (std::size_t j = first_; j < count; ++j) {
      free.push_back(all[i * count + j] * critical_value_ * critical_value_);
    }
  }
  return free;
}

Margin::Margin(std::shared_ptr<Curve> with_moments, const Variables& variables, double slack_,
               double allowance_, double tolerance_)
    : curve(std::move(with_moments)),
      slopes(curve->mapped(
          variables.size(),
          [&](const double* moments, double* out) { variables.gradient(moments, out); })),
      slack(slack_),
      allowance(allowance_),
      tolerance(tolerance_) {
  for (const Curve::Point& point : curve->minima()) {
    minima.push_back(point.gamma), lows.push_back(point.value + slack);
  }
}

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

}  // namespace priorci::search
