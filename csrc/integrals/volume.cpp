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

constexpr double kTolerance = 1e-9;

double dimension(const Rule& rule) { return static_cast<double>(rule.problem().intervals()); }

double volume_ratio(const Rule& rule, double s) {
  return std::pow(s / rule.problem().critical_value(), dimension(rule));
}

// F = (s / d)^N - 1.
class VolumeIntegrand final : public Integrand {
 public:
  explicit VolumeIntegrand(const Rule& rule) : rule_(rule) {}

  double bound(const Cell&, const simd::Nodes& nodes) const override {
    return 1 + volume_ratio(rule_, *std::max_element(nodes.s, nodes.s + gauss::kNodes));
  }

  void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const override {
    double excess[gauss::kNodes];
    for (int j = 0; j < gauss::kNodes; ++j) excess[j] = volume_ratio(rule_, nodes.s[j]) - 1;
    simd::routines().volume(excess, nodes, gamma, sums);
  }

 private:
  const Rule& rule_;
};

// The factor w^N / E[W^N] turns W's density into that of another chi variable.
Chi weighted_chi(const Rule& rule) { return rule.problem().chi().tilted(dimension(rule)); }

Window make_window(const Rule& rule, const Integrand& integrand) {
  const Chi chi = weighted_chi(rule);
  const double tail =
      heuristics::kShareOfTail * kTolerance / volume_ratio(rule, rule.s_range().high);
  return {rule, integrand, chi, {chi.lower_end(tail), chi.upper_end(tail)}, 0, Roughness{}, 1};
}

}  // namespace

void scaled_volume(const Rule& rule, const double* gamma, std::size_t count, double* out) {
  const VolumeIntegrand integrand(rule);
  make_window(rule, integrand).integrate(gamma, count, kTolerance, {out});
  for (std::size_t i = 0; i < count; ++i) out[i] = std::max(1 + out[i], 0.0);
}

double volume_reach(const Rule& rule) { return make_window(rule, VolumeIntegrand(rule)).reach(); }

double criterion(const Rule& rule, double lambda, double* moments) {
  require(lambda >= 0 && std::isfinite(lambda), "lam must be finite and not negative, not ",
          lambda);
  const double n = dimension(rule), m = rule.problem().df(), mu = weighted_chi(rule).mean();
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
