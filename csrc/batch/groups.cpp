#include "batch/groups.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "batch/families.hpp"
#include "batch/strata.hpp"
#include "batch/welch.hpp"
#include "plan/rules.hpp"
#include "runtime/errors.hpp"
#include "simd/reducing.hpp"

namespace priorci::batch {
namespace {

// A set's sums are about its most precise group, and leave that one out. So no weight can overflow,
// and no sum for "all the others" comes from a subtraction that cancels.
struct Sums {
  std::size_t leader = 0;
  double least_error = INFINITY;
  double weight = 0, moment = 0, squares = 0;  // of w, of w times the deviation, and of w^2 / df
};

using Values = std::vector<double>;

}  // namespace

void reduce(const Groups& groups, double* statistic, double* rho, Pooled* pooled) {
  const double *y = groups.estimates, *se = groups.errors, *dfs = groups.dfs;
  std::vector<Sums> sums(groups.sets);
  const auto for_each_present = [&](const auto& work) {
    for (std::size_t i = 0; i < groups.count; ++i) {
      const int set = groups.set_of ? groups.set_of[i] : 0;
      if (se[i] > 0 && std::isfinite(se[i]) && std::isfinite(y[i])) work(i, sums[set], pooled[set]);
    }
  };
  const auto weight_of = [&](std::size_t i, const Sums& set) {
    const double ratio = set.least_error / se[i];
    return ratio * ratio;
  };
  std::fill_n(statistic, groups.count, NAN), std::fill_n(rho, groups.count, NAN);
  std::fill_n(pooled, groups.sets, Pooled{NAN, NAN, 0, 0, 0});
  for_each_present([&](std::size_t i, Sums& set, Pooled& whole) {
    if (se[i] < set.least_error) set.leader = i, set.least_error = se[i];
    ++whole.count;
  });
  for_each_present([&](std::size_t i, Sums& set, Pooled&) {
    const double w = i == set.leader ? 0 : weight_of(i, set);
    set.weight += w, set.moment += w * (y[i] - y[set.leader]);
    if (dfs) set.squares += w * w / dfs[i];
  });
  for_each_present([&](std::size_t i, const Sums& set, Pooled& whole) {
    const bool leads = i == set.leader;
    const double w = weight_of(i, set), total = 1 + set.weight, deviation = y[i] - y[set.leader];
    const double others = leads ? set.weight : total - w, share = others / total;
    if (leads) {
      whole.estimate = y[i] + set.moment / total, whole.error = se[i] / std::sqrt(total);
    }
    rho[i] = std::sqrt(share), statistic[i] = 0;
    if (!(rho[i] > simd::kNoCorrelation)) return void(rho[i] = 0);
    statistic[i] = (deviation - (set.moment - w * deviation) / others) * rho[i] / se[i];
    whole.cochran += share * statistic[i] * statistic[i];
    if (dfs == nullptr) return;
    whole.welch += share * share / dfs[i];
    const double squares = set.squares + (leads ? 0 : 1 / dfs[set.leader] - w * w / dfs[i]);
    const Stratum strata[]{{1, share, share * share, dfs[i]},
                           {0, 0, share * w / total, others * others / std::max(squares, 0.0)}};
    rho[i] = combine(strata, 2, 0).rho;
  });
}

void fill_intervals(const Groups& groups, double df, double confidence, double max_loss,
                    bool is_simultaneous, const GroupIntervals& out, Pooled* pooled) {
  require(max_loss > 0 && max_loss <= 1, "max_loss must be over 0 and at most 1, not ", max_loss);
  const std::size_t count = groups.count;
  Values x(count), rho(count), t(count), kappa(groups.dfs ? count : 0), b(count), s(count);
  reduce(groups, x.data(), rho.data(), pooled);
  std::vector<int> places(count, 0);
  std::vector<Chosen> chosen;
  if (is_simultaneous) {
    chosen = choose_for_each({count, groups.sets, rho.data(), groups.set_of}, df, confidence,
                             max_loss, places.data());
  } else {
    chosen = {choose_for_one(df, confidence, max_loss)};
  }
  for (std::size_t i = 0; i < count; ++i) t[i] = groups.estimates[i] / groups.errors[i];
  if (groups.dfs) {
    Values values;
    for (const Chosen& each : chosen) values.push_back(each.choice.standard_value);
    fill_kappas(values, places.data(), groups.dfs, count, kappa.data());
  }

  const Scaling scaling{kappa.data(), groups.dfs};
  const auto fill = [&](bool is_standard, double* low, double* high, double* p) {
    if (!low && !p) return;
    std::vector<Rules::Member> members;
    for (const auto& [family, choice] : chosen) {
      members.push_back({is_standard ? family->choose({}, 0).rule : choice.rule, family});
    }
    const Rules rules(members);
    if (p)
      rules.all_p_values({t.data(), x.data(), rho.data(), count}, groups.dfs ? &scaling : nullptr,
                         p, places.data());
    if (!low) return;
    rules.all_ends(rho.data(), x.data(), count, b.data(), s.data(), places.data());
    for (std::size_t i = 0; i < count; ++i) {
      const double unit = std::isnan(rho[i]) ? NAN : groups.errors[i] * (groups.dfs ? kappa[i] : 1);
      low[i] = groups.estimates[i] - unit * (b[i] + s[i]);
      high[i] = groups.estimates[i] - unit * (b[i] - s[i]);
    }
  };
  fill(false, out.low, out.high, out.p);
  fill(true, out.standard_low, out.standard_high, out.standard_p);
  if (out.rho) std::copy(rho.begin(), rho.end(), out.rho);
  if (out.statistic) std::copy(x.begin(), x.end(), out.statistic);
}

}  // namespace priorci::batch
