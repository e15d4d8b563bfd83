#include "batch/families.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "runtime/parallel.hpp"

namespace priorci::batch {

std::vector<Chosen> choose_for_each(const Members& members, double df, double confidence,
                                    double max_loss, int* places) {
  const auto family_of = [&](std::size_t i) {
    return members.family_of ? members.family_of[i] : 0;
  };
  std::vector<std::size_t> starts(members.families + 1);
  for (std::size_t i = 0; i < members.count; ++i)
    starts[family_of(i) + 1] += !std::isnan(members.rho[i]);
  // An empty family gets the rule of a family of one.
  const auto size_of = [&](std::size_t k) {
    return std::max<std::size_t>(starts[k + 1] - starts[k], 1);
  };
  for (std::size_t k = 0; k < members.families; ++k) starts[k + 1] += starts[k];
  std::vector<double> rho(starts.back());
  std::vector<std::size_t> next(starts), order(members.families), runs;
  for (std::size_t i = 0; i < members.count; ++i) {
    if (!std::isnan(members.rho[i])) rho[next[family_of(i)]++] = members.rho[i];
  }
  for (std::size_t k = 0; k < order.size(); ++k) order[k] = k;
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return size_of(a) < size_of(b); });
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (k == 0 || size_of(order[k]) != size_of(order[k - 1])) runs.push_back(k);
  }
  runs.push_back(order.size());

  const auto of_size = [&](std::size_t size) {
    return std::make_shared<const Family>(Matrix{size, 0}, df, confidence);
  };
  // Each size has two candidates: the standard rule, and then the tilted one.
  std::vector<std::optional<Chosen>> candidates(2 * (runs.size() - 1));
  std::vector<std::size_t> candidate_of(members.families);
  parallel_for(runs.size() - 1, [&](std::size_t run) {
    const auto family = of_size(size_of(order[runs[run]]));
    Family::Chooser chooser(*family, max_loss);
    for (std::size_t at = runs[run]; at < runs[run + 1]; ++at) {
      const std::size_t k = order[at];
      const bool gains = chooser.gains(rho.data() + starts[k], starts[k + 1] - starts[k]);
      auto& candidate = candidates[candidate_of[k] = 2 * run + gains];
      if (candidate) continue;
      // Rules that share a family are adjusted together, so the standard one needs its own.
      candidate = gains ? Chosen{family, chooser.tilted()}
                        : Chosen{of_size(family->size()), chooser.standard()};
    }
  });
  std::vector<Chosen> chosen;
  std::vector<int> place_of;
  for (const auto& candidate : candidates) {
    place_of.push_back(static_cast<int>(chosen.size()));
    if (candidate) chosen.push_back(*candidate);
  }
  for (std::size_t i = 0; i < members.count; ++i) places[i] = place_of[candidate_of[family_of(i)]];
  return chosen;
}

}  // namespace priorci::batch
