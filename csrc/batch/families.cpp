#include "batch/families.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <optional>

#include "runtime/lazy.hpp"
#include "runtime/parallel.hpp"

namespace priorci::batch {
namespace {

// A rule takes far longer to make than a few dozen intervals do. So many are remembered, which is
// twice the number of sizes that a family can have at 95%.
constexpr std::size_t kRemembered = 1024;

using Setting = std::array<double, 4>;  // a family's size, df, confidence and cap

// The two rules that a family of one setting may get.
struct Candidates {
  explicit Candidates(const Setting& given)
      : setting(given), family(new_family()), chooser(*family, given[3]) {}

  std::shared_ptr<const Family> new_family() const {
    const Matrix independent{static_cast<std::size_t>(setting[0]), 0};
    return std::make_shared<const Family>(independent, setting[1], setting[2]);
  }

  // Rules that share a family are adjusted together, so the standard one needs its own.
  struct Standard : Chosen {
    explicit Standard(const Candidates& all) : Chosen{all.new_family(), all.chooser.standard()} {}
  };

  Chosen chosen(bool gains) const {
    if (gains) return {family, chooser.tilted()};
    return standard.get(*this);
  }

  Setting setting;
  std::shared_ptr<const Family> family;
  Family::Chooser chooser;
  Lazy<Standard> standard;
};

// Returns those candidates, which are made in `spare` if another setting has taken their place.
const Candidates& candidates_for(const Setting& setting, std::optional<Candidates>& spare) {
  static auto* const places = new Lazy<Candidates>[kRemembered];  // Threads may outlive main.
  std::size_t place = 0;
  for (std::size_t k = 1; k < setting.size(); ++k)
    place = 31 * place + std::hash<double>()(setting[k]);
  const Candidates& known =
      places[(place + static_cast<std::size_t>(setting[0])) % kRemembered].get(setting);
  return known.setting == setting ? known : spare.emplace(setting);
}

}  // namespace

Chosen choose_for_one(double df, double confidence, double max_loss) {
  std::optional<Candidates> spare;
  return candidates_for({1, df, confidence, max_loss}, spare).chosen(max_loss > 0);
}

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

  // Each size has two candidates: the standard rule, and then the tilted one.
  std::vector<std::optional<Chosen>> candidates(2 * (runs.size() - 1));
  std::vector<std::size_t> candidate_of(members.families);
  parallel_for(runs.size() - 1, [&](std::size_t run) {
    std::optional<Candidates> spare;
    const auto size = static_cast<double>(size_of(order[runs[run]]));
    const Candidates& both = candidates_for({size, df, confidence, max_loss}, spare);
    for (std::size_t at = runs[run]; at < runs[run + 1]; ++at) {
      const std::size_t k = order[at];
      const bool gains = both.chooser.gains(rho.data() + starts[k], starts[k + 1] - starts[k]);
      auto& candidate = candidates[candidate_of[k] = 2 * run + gains];
      if (!candidate) candidate = both.chosen(gains);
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
