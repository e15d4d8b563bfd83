#include "batch/cells.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "batch/any_belief.hpp"
#include "batch/no_interaction.hpp"
#include "runtime/parallel.hpp"
#include "simd/reducing.hpp"

namespace priorci::batch {
namespace {

constexpr std::size_t kPart = 16384;  // about so many cells and intervals, for a thread at a time

// Writes one target's results at that place.
template <class Belief>
void write(Belief& belief, const Experiment& experiment, Target target,
           std::vector<Stratum>& strata, const Reduced& out, std::size_t place) {
  double estimate = 0;
  for (std::size_t t = 0; t < target.terms; ++t) {
    const double weight = target.weights[t], error = experiment.errors[target.cells[t]];
    target.variance += weight != 0 && error == 0 ? NAN : weight * error * weight * error;
    estimate += weight * experiment.means[target.cells[t]];
  }
  if (!(target.variance > 0)) {
    out.estimate[place] = out.error[place] = out.statistic[place] = out.rho[place] = NAN;
    if (experiment.dfs) out.df[place] = out.plain_rho[place] = NAN;
    return;
  }
  strata.clear();
  Removed removed = belief.project(target, strata);
  double rho = std::min(std::sqrt(removed.variance / target.variance), 1.0);
  const bool is_related = rho > simd::kNoCorrelation;
  if (!is_related) rho = 0;
  if (experiment.dfs) {
    const Combined sum = combine(strata.data(), strata.size(), 0);
    out.df[place] = sum.df, out.plain_rho[place] = rho;
    target.variance = sum.target, removed.variance = sum.removed, rho = is_related ? sum.rho : 0;
  }
  out.estimate[place] = estimate;
  out.error[place] = experiment.unit * std::sqrt(target.variance);
  out.statistic[place] =
      is_related ? removed.value / (std::sqrt(removed.variance) * experiment.unit) : 0;
  out.rho[place] = rho;
}

template <class Belief>
void reduce_by(const CellQuestion& question, const CellEstimates& estimates, const Reduced& out) {
  const Targets& targets = question.targets;
  const std::size_t size = question.cells, count = targets.intervals, width = targets.terms;
  const std::size_t step = 1 + kPart / (size * (1 + question.restrictions) + count);
  parallel_for((estimates.experiments + step - 1) / step, [&](std::size_t part) {
    Experiment experiment{std::vector<double>(size), std::vector<double>(size)};
    Belief belief(question, experiment);
    std::vector<Stratum> strata;
    for (std::size_t i = part * step; i < std::min((part + 1) * step, estimates.experiments); ++i) {
      experiment.read(estimates.means + i * size, estimates.errors + i * size);
      if (estimates.dfs) experiment.dfs = estimates.dfs + i * size;
      if (estimates.factors) experiment.factors = estimates.factors + i * size;
      belief.fit();
      for (std::size_t first = 0; first < question.period; ++first) {
        for (std::size_t k = first; k < count; k += question.period) {
          const Target target{targets.cells + k * width, targets.weights + k * width, width, 0};
          write(belief, experiment, target, strata, out, i * count + k);
        }
        if (step == 1) check_interrupt();
      }
    }
  });
}

}  // namespace

void reduce(const CellQuestion& question, const CellEstimates& estimates, const Reduced& out) {
  if (question.belief) return reduce_by<AnyBelief>(question, estimates, out);
  reduce_by<NoInteraction>(question, estimates, out);
}

}  // namespace priorci::batch
