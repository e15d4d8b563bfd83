#include "search/many_rules.hpp"

#include <atomic>
#include <chrono>
#include <cmath>
#include <thread>

#include "integrals/volume.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci::search {
namespace {

// These choose the rule from which a search starts. Distances are in atanh rho.
//
// The nearest earlier rule would be the best start, but then no two searches could run at once. So
// a search reaches back past the rules that other threads may still be finding, as far as costs
// little. The further it may reach, the nearer the rule must be.
struct Reach {
  std::size_t rules;
  double distance;
};
constexpr Reach kReaches[] = {{64, 0.01}, {16, 0.03}, {4, 0.1}, {2, 0.25}, {1, 0.25}};

constexpr std::chrono::microseconds kNap{20};  // while a search waits for its start

// Returns the earlier problem whose rule is the start for problem i, or nothing if none is near.
std::optional<std::size_t> start_for(const Values& places, std::size_t i) {
  for (const Reach& reach : kReaches) {
    const std::size_t earlier = i - std::min(i, reach.rules);
    if (earlier < i && places[earlier] - places[i] < reach.distance) return earlier;
  }
  return std::nullopt;
}

}  // namespace

bool has_nothing_to_gain(const Problem& problem) {
  return std::isinf(problem.df()) && problem.kernel().loadings().largest() == 0;
}

Optimum optimise(const std::shared_ptr<const Problem>& problem, const Tuning& tuning,
                 const Rule* warm_start) {
  const bool is_capped = tuning.max_loss.has_value();
  const double r = default_r(problem->df(), is_capped);
  const Model model(problem, spaced_knots(r, default_knot_count(is_capped), is_capped),
                    tuning.max_loss);
  if (has_nothing_to_gain(*problem)) return {model.standard_rule(), 0, 0, problem->confidence()};
  try {
    Search search(model, {}, warm_start);
    search.minimise(tuning.lambda);
    const double value = criterion(search.point->rule, tuning.lambda);
    if (value >= 0) return {model.standard_rule(), search.steps(), 0, problem->confidence()};
    return {search.point->rule, search.steps(), value, search.lowest_coverage()};
  } catch (const ConvergenceError&) {
    if (warm_start == nullptr) throw;
  }
  return optimise(problem, tuning);
}

std::vector<std::shared_ptr<const Problem>> contrast_problems(const Values& rho, double df,
                                                              double confidence) {
  const auto distributions = std::make_shared<const Distributions>(df, 1);
  const double d = critical_value(1, df, confidence);
  std::vector<std::shared_ptr<const Problem>> problems;
  for (const double value : rho) {
    problems.push_back(std::make_shared<const Problem>(Values{value}, Values{1, 1}, df, confidence,
                                                       nullptr, distributions, d));
  }
  return problems;
}

std::vector<Optimum> optimise_family(const std::vector<std::shared_ptr<const Problem>>& problems,
                                     const Tuning& tuning, const Progress& progress) {
  const std::size_t count = problems.size();
  Values places;
  for (const auto& problem : problems) places.push_back(std::atanh(problem->rho()));
  std::vector<std::optional<Optimum>> found(count);
  std::vector<std::atomic<bool>> is_found(count);
  const auto find = [&](std::size_t i) {
    const std::optional<std::size_t> start = start_for(places, i);
    // Tasks are begun in order, so an earlier search is finished or under way.
    while (start && !is_found[*start].load(std::memory_order_acquire)) {
      check_interrupt();
      std::this_thread::sleep_for(kNap);
    }
    found[i] = optimise(problems[i], tuning, start ? &found[*start]->rule : nullptr);
    is_found[i].store(true, std::memory_order_release);
  };
  // If the second search waits for the first, that one runs alone, with all the threads inside it.
  const std::size_t alone = count > 1 && start_for(places, 1) ? 1 : 0;
  if (alone) find(0);
  run_with_progress(
      count - alone, [&](std::size_t i) { find(i + alone); },
      [&](std::size_t done) {
        if (progress) progress(done + alone);
      });

  std::vector<Optimum> optima;
  for (std::optional<Optimum>& optimum : found) optima.push_back(std::move(*optimum));
  return optima;
}

void run_with_progress(std::size_t count, const std::function<void(std::size_t)>& task,
                       const Progress& progress) {
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<std::size_t> done{0};
  parallel_for(count, [&](std::size_t i) {
    if (progress && std::this_thread::get_id() == caller) progress(done);
    task(i);
    ++done;
  });
}

}  // namespace priorci::search
