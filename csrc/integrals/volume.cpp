#include "integrals/volume.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "line/line_integral.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "rule/moments.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr double kShareOfTail = 0.02;  // of the tolerance, for the values of w that are cut off

double dimension(const Rule& rule) { return static_cast<double>(rule.problem().intervals()); }

double volume_ratio(const Rule& rule, double s) {
  double ratio = s / rule.problem().critical_value();
  for (std::size_t n = rule.problem().intervals(); n > 1; n /= 2)
    ratio *= ratio;  // N is a power of 2
  return ratio;
}

// The saving is the integral of (1 - (s / d)^N) a g(ax), with g on df + N degrees of freedom.
class VolumeIntegrand final : public line::Integrand {
 public:
  explicit VolumeIntegrand(const Rule& rule)
      : rule_(rule), a_(std::sqrt(1 + dimension(rule) / rule.problem().df())) {}

  bool place(const line::Panel& panel, simd::LineNodes& nodes) const override {
    const double n = dimension(rule_);
    for (int j = 0; j < kronrod::kNodes; ++j) {
      const double x = rule_.breaks()[panel.piece] + nodes.y[j], s = rule_.s(panel.piece, x);
      const double ratio = volume_ratio(rule_, s), inverse_s = 1 / s;
      nodes.psi[j] = a_ * x;
      nodes.weight[j] = a_ * (1 - ratio);
      nodes.first[j] = -a_ * n * ratio * inverse_s;
      nodes.second[j] = nodes.first[j] * (n - 1) * inverse_s;
      nodes.second_slope[j] = 0;
    }
    return true;
  }

 private:
  const Rule& rule_;
  double a_;
};

}  // namespace

void volume_saving(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out) {
  const VolumeIntegrand integrand(rule);
  line::Integral{rule, integrand, 1, false, true}.integrate(gamma, count, tolerance, out);
}

double volume_reach(const Rule& rule, double tolerance) {
  const double tail = kShareOfTail * tolerance / volume_ratio(rule, rule.s_range().high);
  return rule.r() * rule.problem().volume_chi().upper_end(tail) + kNormalReach;
}

double criterion(const Rule& rule, double lambda, double* moments) {
  require(lambda >= 0 && std::isfinite(lambda), "lam must be finite and not negative, not ",
          lambda);
  const double n = dimension(rule), m = rule.problem().df(),
               mu = rule.problem().volume_chi().mean();
  const bool known_sigma = rule.problem().chi().is_constant();
  const auto weight = [&](double x) {
    const double log_peak = known_sigma ? -0.5 * x * x : -0.5 * (m + n + 1) * std::log1p(x * x / m);
    return 2 * mu * (lambda + kInverseSqrt2Pi * std::exp(log_peak));
  };

  double total = 0;
  for (std::size_t piece = 0; piece < rule.pieces(); ++piece) {
    const double left = rule.breaks()[piece], right = rule.breaks()[piece + 1];
    const std::vector<double> edges = panel_edges(left, right, {0.5, 2, 4, 8, 16});
    const auto value = [&](double x) {
      return (volume_ratio(rule, rule.s(piece, x)) - 1) * weight(x);
    };
    total += integrate(value, edges, {1e-12 * (1 + lambda * (right - left)), 1e-12});
    if (moments == nullptr) continue;

    const auto derivatives = [&](double x) {
      const double s = rule.s(piece, x), first = n * volume_ratio(rule, s) / s * weight(x);
      std::array<double, kMoments> terms{};
      double power = 1;
      for (int k = 0; k < kSecondMoments; ++k, power *= x - left) {
        if (k < kFirstMoments) terms[kMomentsS + k] = first * power;
        terms[kMomentsSS + k] = first * (n - 1) / s * power;
      }
      return terms;
    };
    const auto sums = integrate_many<kMoments>(derivatives, edges, {1e-300, 1e-11});
    std::copy(sums.begin(), sums.end(), moments + piece * kMoments);
  }
  return total;
}

}  // namespace priorci
