#include "rule/rule.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
  check_knots(breaks_, limits::kLargestMadeR);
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

simd::RuleForm Rule::form() const {
  return {static_cast<int>(problem_->intervals()),
          static_cast<int>(pieces()),
          static_cast<int>(order_),
          problem_->signs_cancel(),
          problem_->critical_value(),
          breaks_.data(),
          b_.data(),
          s_.data(),
          problem_->contrast().data(),
          problem_->shifts().data(),
          problem_->scales().data()};
}

double farthest_end(const simd::RuleForm& rule) {
  double farthest = rule.critical_value, end[limits::kOrder];
  for (int piece = 0; piece < rule.pieces; ++piece) {
    const double length = rule.breaks[piece + 1] - rule.breaks[piece];
    for (double side : {-1, 1}) {
      for (int k = 0; k < rule.order; ++k) {
        end[k] = rule.s[piece * rule.order + k] + side * rule.b[piece * rule.order + k];
      }
      farthest = std::max(farthest,
                          polynomial_range(end, static_cast<std::size_t>(rule.order), length).high);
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

namespace {

// Solves the tridiagonal system for the second derivatives, which is zero at the first knot.
std::vector<double> cubic_spline(const std::vector<double>& x, const std::vector<double>& y,
                                 bool flat_end) {
  const std::size_t last = x.size() - 1;
  const auto step = [&](std::size_t i) { return i < last ? x[i + 1] - x[i] : 0; };
  const auto slope = [&](std::size_t i) { return i < last ? (y[i + 1] - y[i]) / step(i) : 0; };
  std::vector<double> upper(last + 1), curvature(last + 1);
  for (std::size_t i = 1; i < (flat_end ? last + 1 : last); ++i) {
    const double pivot = 2 * (step(i - 1) + step(i)) - step(i - 1) * upper[i - 1];
    upper[i] = step(i) / pivot;
    curvature[i] = (6 * (slope(i) - slope(i - 1)) - step(i - 1) * curvature[i - 1]) / pivot;
  }
  for (std::size_t i = last - 1; i > 0; --i) curvature[i] -= upper[i] * curvature[i + 1];

  std::vector<double> coefficients;
  coefficients.reserve(kCubicOrder * last);
  for (std::size_t i = 0; i < last; ++i) {
    const double h = step(i), left = curvature[i], right = curvature[i + 1];
    coefficients.insert(coefficients.end(), {y[i], slope(i) - h * (2 * left + right) / 6, left / 2,
                                             (right - left) / (6 * h)});
  }
  return coefficients;
}

}  // namespace

void check_knots(const std::vector<double>& knots, double largest_r) {
  require(knots.size() >= 2 && knots.size() <= limits::kKnots, "a rule takes from 2 to ",
          limits::kKnots, " knots, not ", knots.size());
  require(knots[0] == 0, "the first knot must be 0, not ", knots[0]);
  for (std::size_t i = 1; i < knots.size(); ++i) {
    require(knots[i] > knots[i - 1], "knots must be strictly increasing, but ", knots[i],
            " follows ", knots[i - 1]);
  }
  require(knots.back() >= limits::kSmallestR && knots.back() <= largest_r,
          "r, the last knot, must be from ", limits::kSmallestR, " to ", largest_r, ", not ",
          knots.back());
}

std::vector<double> shift_spline(const std::vector<double>& knots, const std::vector<double>& b) {
  return cubic_spline(knots, b, true);
}

std::vector<double> width_spline(const std::vector<double>& knots, const std::vector<double>& s) {
  return cubic_spline(knots, s, false);
}

}  // namespace priorci
