#include "rule/problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "math/chi.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "math/roots.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"

namespace priorci {
namespace {

bool is_critical_value(double d, std::size_t intervals, double df, double confidence) {
  constexpr double kAgreement = 1e-9;  // far above the difference between two machines
  return d > 0 && d <= limits::kLargestValue &&
         miss_probability(intervals, df, d * (1 + kAgreement)) <= 1 - confidence &&
         miss_probability(intervals, df, d * (1 - kAgreement)) >= 1 - confidence;
}

}  // namespace

Problem::Problem(const std::vector<double>& loadings, const std::vector<double>& scales, double df,
                 double confidence, std::shared_ptr<const Kernel> kernel,
                 std::shared_ptr<const Distributions> distributions,
                 std::optional<double> critical_value)
    : kernel_(kernel ? std::move(kernel) : std::make_shared<const Kernel>(loadings)),
      distributions_(distributions ? std::move(distributions)
                                   : std::make_shared<const Distributions>(df, loadings.size())),
      df_(checked_df(df)),
      confidence_(confidence),
      chi_(df),
      scales_(scales) {
  const std::size_t n = loadings.size();
  require(Loadings(loadings) == kernel_->loadings(), "the kernel was made for other loadings");
  require(distributions_->df == df && distributions_->intervals == n,
          "the distributions were made for another problem");
  // One interval of a cube, whose own level is given by its critical value, may pass the limit.
  const double highest = critical_value && n == 1 ? 1 : limits::kHighestConfidence;
  require(confidence >= limits::kLowestConfidence && confidence <= highest,
          "confidence must be from ", limits::kLowestConfidence, " to ", limits::kHighestConfidence,
          ", not ", confidence);
  require(scales.size() == (n == 1 ? 2 : n), "there must be one scale for each estimate");
  for (double scale : scales) {
    require(std::isnormal(scale) && scale > 0, "scales must be positive and finite, not ", scale);
  }

  critical_value_ = critical_value ? *critical_value : priorci::critical_value(n, df, confidence);
  if (critical_value && !is_critical_value(*critical_value, n, df, confidence)) {
    throw std::invalid_argument(message("the critical value is ",
                                        priorci::critical_value(n, df, confidence), ", not ",
                                        *critical_value));
  }

  if (n == 1) {
    shifts_ = {loadings[0] == 0 ? 0 : std::copysign(scales[0], loadings[0])};
    contrast_ = {0, 1 / scales[1]};
    return;
  }
  for (std::size_t i = 0; i < n; ++i) {
    shifts_.push_back(scales[i] * loadings[i] / kernel_->loadings().root_mean_square());
    contrast_.push_back(loadings[i] / scales[i]);
    require(std::abs(std::abs(contrast_[i] / contrast_[0]) - 1) < 1e-6,
            "cell means' loadings must be proportional in size to their scales");
  }
  const auto negative =
      std::count_if(loadings.begin(), loadings.end(), [](double rho) { return rho < 0; });
  signs_cancel_ = 2 * static_cast<std::size_t>(negative) == n;
}

namespace {

// E[miss(dW)].
template <class Miss>
double average(const Miss& miss, const Chi& chi, double d, Tolerance tolerance) {
  if (chi.is_constant()) return miss(d);
  const auto weighted = [&](double w) { return miss(d * w) * chi.density(w); };
  return integrate(weighted, chi.panels(d), tolerance);
}

// Solves miss(d) = alpha. On log scales the curve is close to a line or a parabola, so that
// takes about ten steps.
template <class Miss>
double solve(const Miss& miss, double alpha) {
  const auto excess = [&](double log_d) { return std::log(miss(std::exp(log_d)) / alpha); };
  return std::exp(falling_root(excess, -1, -0.5, 0.4, 4e-15));
}

}  // namespace

double checked_df(double df) {
  require(df >= 1, "df must be at least 1, or infinite for a known sigma, not ", df);
  return df;
}

double miss_probability(std::size_t intervals, double df, double d) {
  if (intervals == 1) return 2 * StudentTail(df)(d);
  const auto miss = [&](double half_width) {
    return -std::expm1(static_cast<double>(intervals) * std::log1p(-2 * normal_cdf(-half_width)));
  };
  // Rounding in w limits the accuracy when W is very concentrated.
  const Chi chi(df);
  const double noise = chi.is_constant() ? 0 : 1e-16 / chi.spread();
  return average(miss, chi, d, {1e-25, 1e-12 + noise});
}

double critical_value(std::size_t intervals, double df, double confidence) {
  if (intervals == 1) return StudentTail(df).quantile((1 - confidence) / 2);
  return solve([&](double d) { return miss_probability(intervals, df, d); }, 1 - confidence);
}

double restricted_critical_value(double df, double confidence) {
  // The restricted estimates are the cell means given a zero interaction, with variance 3/4. This
  // is 1 - K(S, 0) by the paper's Phi-product, whose two factors are then equal.
  const auto miss = [](double half_width) {
    const double edge = half_width * std::sqrt(0.75);
    const auto inside = [&](double t) {
      return 2 * normal_pdf(t) * std::pow(std::erf(edge - t / 2), 2);
    };
    return 1 - integrate(inside, panel_edges(0, std::min(2 * edge, kNormalReach), {3}), {1e-13});
  };
  return solve([&](double d) { return average(miss, Chi(df + 1), d, {1e-13, 1e-9}); },
               1 - confidence);
}

}  // namespace priorci
