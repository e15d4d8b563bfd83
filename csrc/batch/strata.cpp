#include "batch/strata.hpp"

#include <algorithm>
#include <cmath>

#include "simd/reducing.hpp"

namespace priorci::batch {
namespace {

constexpr double kLeastShareLeft = 1e-12;  // With less of a variance left by the belief, rho is 1.
constexpr double kNormal95 = 1.645;

double square(double x) { return x * x; }

}  // namespace

Combined combine(const Stratum* strata, std::size_t count, double least_margin) {
  double v = 0, c = 0, w = 0;
  for (const Stratum* s = strata; s < strata + count; ++s) {
    v += s->target, c += s->shared, w += s->removed;
  }
  double inverse_df = 0, noise = 0;
  const bool is_related = c > simd::kNoCorrelation * std::sqrt(v) * std::sqrt(w);
  for (const Stratum* s = strata; s < strata + count; ++s) {
    if (s->target == 0 && s->removed == 0) continue;
    inverse_df += square(s->target / v) / s->df;
    if (!is_related) continue;
    const double shared = s->shared / c;  // The next line is the trace of (Gamma S)^2/(1 + o)^2.
    noise += (square(shared - s->target / v) + square(shared - s->removed / w) +
              2 * (s->removed / c - s->shared / v) * (s->target / c - s->shared / w)) /
             s->df;
  }
  Combined sum{v, w, 1 / inverse_df, 0};
  if (!is_related) return sum;
  const double explained = (c / v) * (c / w), left = 1 - explained;
  const double margin = kNormal95 * std::sqrt(2 * std::max(noise, 0.0)) / left;
  const double odds = explained / left * std::exp(-std::max(margin, least_margin));
  sum.rho = left > kLeastShareLeft ? std::sqrt(odds / (1 + odds)) : 1;
  if (!(sum.rho > simd::kNoCorrelation)) sum.rho = 0;
  return sum;
}

// The tail is a finite sum of Poisson's terms, taken in logarithms so that none underflows early.
double chi_square_tail(long df, double x) {
  if (df < 1 || !(x > 0)) return 1;
  const double half = x / 2, log_half = std::log(half), log_gamma_of_3_halves = -0.1207822376352452;
  const bool is_odd = df % 2 == 1;
  double sum = is_odd ? std::erfc(std::sqrt(half)) : 0, power = is_odd ? 0.5 : 0;
  double log_term = power * log_half - half - (is_odd ? log_gamma_of_3_halves : 0);
  for (long term = 0; term < df / 2; ++term) {
    sum += std::exp(log_term);
    log_term += log_half - std::log(++power);
  }
  return std::min(sum, 1.0);
}

}  // namespace priorci::batch
