#include "score/proportions.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "score/search.hpp"

namespace priorci::score {

void apply_proportions(const Plan& plan, Link link, const double* events, const double* trials,
                       std::size_t count, double* low, double* high, double* p) {
  using Values = std::vector<double>;
  const std::size_t size = count * plan.intervals;
  Values means(count * plan.coefficients), errors(means.size());
  for (std::size_t i = 0; i < means.size(); ++i) {
    const double y = events[i], n = trials[i], mean = (y + 0.5) / (n + 1), rest = 1 - mean;
    const bool is_possible = y >= 0 && y <= n && n > 0 && std::isfinite(n);
    const double slope = link == Link::kIdentity ? 1 : link == Link::kLogit ? mean * rest : mean;
    means[i] = link == Link::kIdentity ? mean : std::log(link == Link::kLogit ? mean / rest : mean);
    errors[i] = is_possible ? std::sqrt(mean * rest / n) / slope : NAN;
  }
  Values estimate(size), error(size), x(size), rho(size), unwanted(size * 3);
  simd::Outputs reduced;
  reduced.estimate = estimate.data(), reduced.error = error.data();
  reduced.statistic = x.data(), reduced.rho = rho.data();
  const double one = 1;
  plan.apply({means.data(), &one, 0, count}, {errors.data(), false}, reduced);

  const Rules& rules = *plan.rules;
  const Values ones(plan.intervals, 1), values(plan.intervals, rules[0].critical_value());
  const CellCounts counts{link,
                          count,
                          plan.coefficients,
                          plan.intervals,
                          plan.coefficients,
                          nullptr,
                          plan.targets.data(),
                          events,
                          trials,
                          ones.data(),
                          true};
  double* spare = unwanted.data();
  fill_intervals(counts, {estimate.data(), error.data(), x.data(), rho.data()}, rules,
                 values.data(), ones.data(), {spare, low, high, spare + size, spare + 2 * size});
  if (p == nullptr) return;

  Values z(size);
  fill_statistics(counts, error.data(), Values(size, 0).data(), size, z.data());
  for (std::size_t i = 0; i < size; ++i) {
    const Smoothed fit{estimate[i], error[i], x[i], rho[i]};
    x[i] = std::isinf(z[i]) ? 0 : fit.statistic_at({0, 0, z[i]});
  }
  rules.all_p_values({z.data(), x.data(), rho.data(), size}, nullptr, p);
  for (std::size_t i = 0; i < size; ++i) {  // An interval may have a gap, which it covers.
    if (low[i] <= 0 && 0 <= high[i]) p[i] = std::max(p[i], 1 - plan.confidence);
  }
}

}  // namespace priorci::score
