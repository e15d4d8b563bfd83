#include "rule/rule.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rule/splines.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

void snap(double& value, double required, const char* what) {
  require(std::abs(value - required) <= 1e-6, what, required, ", not ", value);
  value = required;
}

void check_finite(const std::vector<double>& values) {
  for (double value : values) require(std::isfinite(value), "b and s must be finite, not ", value);
}

}  // namespace

Rule::Rule(std::shared_ptr<const Problem> problem, std::vector<double> breaks,
           std::vector<double> b, std::vector<double> s)
    : problem_(std::move(problem)),
      breaks_(std::move(breaks)),
      b_(std::move(b)),
      s_(std::move(s)),
      s_range_{problem_->critical_value(), problem_->critical_value()},
      margin_(problem_->critical_value()) {
  check_knots(breaks_);
  order_ = s_.size() / pieces();
  require(b_.size() == s_.size() && s_.size() == order_ * pieces(),
          "b and s must have the same number of coefficients for every piece");
  require(order_ >= 1 && order_ <= limits::kOrder, "the degree of b and s must be from 0 to ",
          limits::kOrder - 1);
  check_finite(b_);
  check_finite(s_);
  for (std::size_t piece = 0; piece < pieces(); ++piece) measure_piece(piece);
}

void Rule::measure_piece(std::size_t piece) {
  const double left = breaks_[piece], right = breaks_[piece + 1];
  const Range s = polynomial_range(&s_[piece * order_], order_, right - left);
  const Range b = polynomial_range(&b_[piece * order_], order_, right - left);
  const double shift = std::max(-b.low, b.high);
  require(s.low > 0, "s must be positive, but between the knots ", left, " and ", right,
          " it falls to ", s.low);
  require(s.high <= limits::kLargestValue && shift <= limits::kLargestValue,
          "s and |b| may be at most ", limits::kLargestValue);
  const Loadings& loadings = problem_->kernel().loadings();
  require(loadings.largest() > 0 || shift == 0, "b must be zero everywhere when rho is 0");

  s_range_.include(s.low);
  s_range_.include(s.high);
  const double lever = loadings.size() == 1 ? 1 : loadings.largest() / loadings.root_mean_square();
  margin_ = std::min(margin_, s.low - lever * shift);
}

Rule Rule::from_knots(std::shared_ptr<const Problem> problem, const std::vector<double>& knots,
                      std::vector<double> b, std::vector<double> s) {
  check_knots(knots);
  require(b.size() == knots.size() && s.size() == knots.size(),
          "b and s each need a value at every knot, ends included: there are ", knots.size(),
          " knots, ", b.size(), " values of b and ", s.size(), " of s");
  check_finite(b);
  check_finite(s);
  snap(b.front(), 0, "b is odd, so at the first knot it must be ");
  snap(b.back(), 0, "b at the last knot must be ");
  snap(s.back(), problem->critical_value(), "s at the last knot must be the critical value, ");
  return Rule(std::move(problem), knots, shift_spline(knots, b), width_spline(knots, s));
}

double Rule::farthest_end() const {
  double farthest = problem_->critical_value(), end[limits::kOrder];
  for (std::size_t piece = 0; piece < pieces(); ++piece) {
    for (double side : {-1, 1}) {
      for (std::size_t k = 0; k < order_; ++k)
        end[k] = s_[piece * order_ + k] + side * b_[piece * order_ + k];
      farthest = std::max(farthest,
                          polynomial_range(end, order_, breaks_[piece + 1] - breaks_[piece]).high);
    }
  }
  return farthest;
}

std::size_t Rule::piece_at(double x) const {
  const auto inner = breaks_.begin() + 1;
  return static_cast<std::size_t>(std::upper_bound(inner, breaks_.end() - 1, x) - inner);
}

double Rule::b(double x) const {
  const double size = std::abs(x);
  if (size >= r()) return 0;
  return x < 0 ? -b(piece_at(size), size) : b(piece_at(size), size);
}

double Rule::s(double x) const {
  const double size = std::abs(x);
  return size >= r() ? problem_->critical_value() : s(piece_at(size), size);
}

}  // namespace priorci
