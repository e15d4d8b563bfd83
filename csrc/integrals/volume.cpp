#include "integrals/volume.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "integrals/moments.hpp"
#include "integrals/window.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

double dimension(const Rule& rule) { return static_cast<double>(rule.problem().intervals()); }

double volume_ratio(const Rule& rule, double s) {
  double ratio = s / rule.problem().critical_value();
  for (std::size_t n = rule.problem().intervals(); n > 1; n /= 2)
    ratio *= ratio;  // N is a power of 2
  return ratio;
}

// F = 1 - (s / d)^N.
class VolumeIntegrand final : public Integrand {
 public:
  explicit VolumeIntegrand(const Rule& rule) : rule_(rule) {}

  double bound(const Cell&, const simd::Nodes& nodes) const override {
    return 1 + volume_ratio(rule_, *std::max_element(nodes.s, nodes.s + gauss::kNodes));
  }

  void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const override {
    double saving[gauss::kNodes];
    for (int j = 0; j < gauss::kNodes; ++j) saving[j] = 1 - volume_ratio(rule_, nodes.s[j]);
    simd::routines().volume(saving, nodes, gamma, sums);
  }

  void differentiate(const simd::Nodes& nodes, const simd::Batch& gamma,
                     simd::DerivativeWork& work) const override {
    const double n = dimension(rule_);
    double slope[gauss::kNodes], bend[gauss::kNodes];
    for (int j = 0; j < gauss::kNodes; ++j) {
      slope[j] = -n * volume_ratio(rule_, nodes.s[j]) / nodes.s[j];
      bend[j] = slope[j] * (n - 1) / nodes.s[j];
    }
    simd::routines().volume_derivatives(slope, bend, nodes, gamma, work.sums);
  }

 private:
  const Rule& rule_;
};

Window make_window(const Rule& rule, const Integrand& integrand, double tolerance) {
  const Chi chi = rule.problem().volume_chi();
  const double tail =
      heuristics::kShareOfTail * tolerance / volume_ratio(rule, rule.s_range().high);
  const Range w{chi.lower_end(tail), chi.upper_end(tail)};
  return {rule, integrand, chi, rule.problem().volume_chi_rules(), w, 0, Roughness{}, 1};
}

}  // namespace

void volume_saving(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out) {
  make_window(rule, VolumeIntegrand(rule), tolerance).integrate(gamma, count, tolerance, out);
}

double volume_reach(const Rule& rule, double tolerance) {
  return make_window(rule, VolumeIntegrand(rule), tolerance).reach();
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
