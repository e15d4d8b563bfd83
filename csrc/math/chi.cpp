#include "math/chi.hpp"

#include <cmath>

#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "math/roots.hpp"

namespace priorci {
namespace {

// log Gamma(a) less Stirling's approximation. Differences of lgamma lose digits at large df.
double stirling_remainder(double a) {
  if (a < 16)
    return std::log(std::tgamma(a) * std::exp(a) * kInverseSqrt2Pi / std::pow(a, a - 0.5));
  const double y = 1 / (a * a);
  return (1. / 12 - y * (1. / 360 - y * (1. / 1260 - y * (1. / 1680 - y / 1188)))) / a;
}

// log(w) - (w^2 - 1) / 2, by its series where the two terms cancel.
double log_shape(double w) {
  const double e = w - 1;
  if (std::abs(e) > 0.01) return std::log(w) - e * (1 + 0.5 * e);
  double series = 0;
  for (int k = 10; k >= 3; --k) series = 1.0 / k - e * series;
  return e * e * (e * series - 1);
}

}  // namespace

Chi::Chi(double df, double scale)
    : df_(df),
      scale_(scale),
      peak_(is_constant() ? 0 : std::sqrt(df / kPi) * std::exp(-stirling_remainder(df / 2))) {}

double Chi::spread() const { return scale_ / std::sqrt(2 * df_); }

double Chi::mean() const {
  if (is_constant()) return scale_;
  const double a = df_ / 2;
  return scale_ * std::exp(a * std::log1p(0.5 / a) - 0.5 + stirling_remainder(a + 0.5) -
                           stirling_remainder(a));
}

double Chi::density(double w) const { return peak_ * std::exp(log_tail(w)) / w; }

Chi Chi::tilted(double power) const {
  return is_constant() ? *this : Chi(df_ + power, scale_ * std::sqrt(1 + power / df_));
}

double Chi::log_tail(double w) const { return df_ * log_shape(w / scale_); }

double Chi::lower_end(double tail) const {
  if (is_constant()) return scale_;
  const double bound = std::log(tail), far = scale_ * (1 - std::sqrt(-bound / df_));
  return bisect([&](double w) { return log_tail(w) < bound; }, scale_, std::max(far, 0.0), 12);
}

double Chi::upper_end(double tail) const {
  if (is_constant()) return scale_;
  const double bound = std::log(tail), far = scale_ * (1 + std::sqrt(-2 * bound / df_));
  return bisect([&](double w) { return log_tail(w) < bound; }, scale_, far, 12);
}

std::vector<double> Chi::panels(double rate) const {
  std::vector<double> marks;
  for (double k : {1, 2, 4, 6, 9}) marks.push_back(k / rate);
  for (double k : {-5, -2, 0, 2, 5}) marks.push_back(scale_ + k * spread());
  return panel_edges(lower_end(1e-20), upper_end(1e-20), marks);
}

}  // namespace priorci
