#include "batch/no_interaction.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/parallel.hpp"

namespace priorci::batch {
namespace {

constexpr double kRounding = 1e-13;     // A smaller share of a sum is what subtraction leaves of 0.
constexpr std::size_t kManyArms = 100;  // With more, one experiment can take long.

}  // namespace

NoInteraction::NoInteraction(const CellQuestion& question, const Experiment& experiment)
    : experiment_(experiment) {
  const std::size_t first = question.first_levels, second = question.cells / first;
  const Targets& targets = question.targets;
  const auto is_at_first_level = [&](int cell) { return cell % first == 0; };
  const bool varies_first =
      !std::all_of(targets.cells, targets.cells + targets.terms, is_at_first_level);
  const bool are_arms_first = first < second || (first == second && varies_first);
  arms_ = are_arms_first ? first : second, groups_ = question.cells / arms_;
  arm_step_ = are_arms_first ? 1 : first, group_step_ = are_arms_first ? first : 1;
  for (std::size_t cell = 0; cell < question.cells; ++cell) {
    arm_of_.push_back(cell / arm_step_ % arms_), group_of_.push_back(cell / group_step_ % groups_);
  }
  weights_ = residuals_ = on_cell_ = std::vector<double>(question.cells);
  totals_ = on_group_ = std::vector<double>(groups_);
  pivots_ = on_arms_ = last_on_arms_ = solution_ = std::vector<double>(arms_);
  links_.resize(arms_ * arms_);

  // A contrast of the arms has one solution in every group, and needs one pass over the cells.
  const bool is_of_arms = targets.terms > 1 && varies_first == are_arms_first;
  const std::size_t pairs = arms_ * (arms_ - 1) / 2;
  uses_moments_ = !is_of_arms && pairs * pairs < question.cells;
  if (uses_moments_) products_.resize(pairs), second_.resize(pairs), fourth_.resize(pairs * pairs);
}

// The information is a graph's Laplacian, so each pivot is a sum of links, and nothing cancels.
void NoInteraction::factorise() {
  std::fill(links_.begin(), links_.end(), 0);
  for (std::size_t g = 0; g < groups_; ++g) {
    if (arms_ > kManyArms) check_interrupt();
    for (std::size_t i = 0; totals_[g] > 0 && i + 1 < arms_; ++i) {
      const double share = weights_[cell_of(g, i)] / totals_[g];
      for (std::size_t k = i + 1; k < arms_; ++k) {
        links_[i * arms_ + k] += share * weights_[cell_of(g, k)];
      }
    }
  }
  for (std::size_t i = 0; i < arms_; ++i) {
    const double* own = links_.data() + i * arms_;
    pivots_[i] = 0;
    for (std::size_t k = i + 1; k < arms_; ++k) pivots_[i] += own[k];
    for (std::size_t j = i + 1; pivots_[i] > 0 && j < arms_; ++j) {
      const double share = own[j] / pivots_[i];
      for (std::size_t k = j + 1; k < arms_; ++k) links_[j * arms_ + k] += share * own[k];
    }
  }
}

void NoInteraction::solve(std::vector<double>& values) const {
  for (std::size_t i = 0; i < arms_; ++i) {
    values[i] = pivots_[i] > 0 ? values[i] / pivots_[i] : 0;
    for (std::size_t k = i + 1; k < arms_; ++k) values[k] += links_[i * arms_ + k] * values[i];
  }
  for (std::size_t i = arms_; i-- > 0;) {
    double sum = 0;
    for (std::size_t k = i + 1; k < arms_; ++k) sum += links_[i * arms_ + k] * values[k];
    if (pivots_[i] > 0) values[i] += sum / pivots_[i];
  }
}

double NoInteraction::mean_in(std::size_t group, const std::vector<double>& of_arms) const {
  double sum = 0;
  for (std::size_t i = 0; i < arms_; ++i) sum += weights_[cell_of(group, i)] * of_arms[i];
  return totals_[group] > 0 ? sum / totals_[group] : 0;
}

void NoInteraction::fit() {
  std::vector<double>& effects = solution_;
  std::fill(effects.begin(), effects.end(), 0);
  for (std::size_t g = 0; g < groups_; ++g) {
    totals_[g] = 0;
    for (std::size_t i = 0; i < arms_; ++i) {
      const std::size_t cell = cell_of(g, i);
      const double error = experiment_.errors[cell];
      totals_[g] += weights_[cell] = error > 0 ? 1 / (error * error) : 0;
      on_arms_[i] = experiment_.means[cell];
    }
    const double mean = mean_in(g, on_arms_);
    for (std::size_t i = 0; i < arms_; ++i) {
      effects[i] += weights_[cell_of(g, i)] * (residuals_[cell_of(g, i)] = on_arms_[i] - mean);
    }
  }
  factorise();
  solve(effects);
  for (std::size_t g = 0; g < groups_; ++g) {
    const double mean = mean_in(g, effects);
    for (std::size_t i = 0; i < arms_; ++i) residuals_[cell_of(g, i)] -= effects[i] - mean;
  }
  last_on_arms_[0] = NAN;
  if (uses_moments_ && experiment_.dfs) find_moments();
}

// Adds a cell that has `weight` times its own weight in the fitted value of a target.
void NoInteraction::add_to(Sums& sums, std::size_t cell, double weight) const {
  if (weights_[cell] == 0) return;
  const double variance = experiment_.factor(cell) * weights_[cell] * weight * weight;
  sums.variance += variance, sums.squares += variance * variance / experiment_.dfs[cell];
}

// The last arm's solution is always 0, so it has no products. With the root of 2 on the unequal
// pairs, the inner product of two vectors' products is the square of their own.
void NoInteraction::fill_products(const double* vector) {
  double* out = products_.data();
  for (std::size_t i = 0; i + 1 < arms_; ++i) {
    for (std::size_t k = 0; k <= i; ++k)
      *out++ = vector[i] * vector[k] * (k < i ? std::sqrt(2.0) : 1);
  }
}

void NoInteraction::find_moments() {
  std::fill(second_.begin(), second_.end(), 0);
  std::fill(fourth_.begin(), fourth_.end(), 0);
  const std::size_t pairs = products_.size();
  for (std::size_t cell = 0; cell < weights_.size(); ++cell) {
    if (weights_[cell] == 0) continue;
    const std::size_t g = group_of_[cell];
    for (std::size_t i = 0; i < arms_; ++i) {
      on_arms_[i] = (i == arm_of_[cell]) - weights_[cell_of(g, i)] / totals_[g];
    }
    fill_products(on_arms_.data());
    Sums own{};
    add_to(own, cell, 1);
    for (std::size_t p = 0; p < pairs; ++p) {
      second_[p] += own.variance * products_[p];
      for (std::size_t q = 0; q < pairs; ++q) {
        fourth_[p * pairs + q] += own.squares * products_[p] * products_[q];
      }
    }
  }
}

// Returns the sums as if the target had no weight on any group's total.
NoInteraction::Sums NoInteraction::over_all_cells() {
  Sums sums{};
  if (uses_moments_) {
    fill_products(solution_.data());
    const std::size_t pairs = products_.size();
    for (std::size_t p = 0; p < pairs; ++p) {
      sums.variance += second_[p] * products_[p];
      for (std::size_t q = 0; q < pairs; ++q) {
        sums.squares += fourth_[p * pairs + q] * products_[p] * products_[q];
      }
    }
    return sums;
  }
  for (std::size_t g = 0; g < groups_; ++g) {
    const double mean = mean_in(g, solution_);
    for (std::size_t i = 0; i < arms_; ++i) add_to(sums, cell_of(g, i), solution_[i] - mean);
  }
  return sums;
}

Removed NoInteraction::project(const Target& target, std::vector<Stratum>& strata) {
  Removed removed{target.variance, 0};
  std::fill(on_arms_.begin(), on_arms_.end(), 0);
  touched_.clear();
  for (std::size_t t = 0; t < target.terms; ++t) {
    const double weight = target.weights[t];
    const std::size_t cell = static_cast<std::size_t>(target.cells[t]), g = group_of_[cell];
    if (weight == 0) continue;
    if (std::find(touched_.begin(), touched_.end(), g) == touched_.end()) touched_.push_back(g);
    on_cell_[cell] = weight, on_group_[g] += weight, on_arms_[arm_of_[cell]] += weight;
    removed.value += weight * residuals_[cell];
  }
  for (const std::size_t g : touched_) {
    if (std::abs(on_group_[g]) < kRounding * std::sqrt(target.variance * totals_[g]))
      on_group_[g] = 0;
    const double share = on_group_[g] / totals_[g];
    removed.variance -= share * on_group_[g];
    for (std::size_t i = 0; i < arms_; ++i) on_arms_[i] -= share * weights_[cell_of(g, i)];
  }
  if (on_arms_ != last_on_arms_) {
    solution_ = last_on_arms_ = on_arms_;
    solve(solution_);
    if (arms_ > kManyArms) check_interrupt();
    if (experiment_.dfs) all_ = over_all_cells();
  }
  for (std::size_t i = 0; i < arms_; ++i) removed.variance -= on_arms_[i] * solution_[i];
  if (removed.variance < kRounding * target.variance) removed.variance = 0;

  // The cells of the other groups are not in the target, so they can share one stratum.
  Sums near{};
  for (const std::size_t g : touched_) {
    const double mean = mean_in(g, solution_), share = on_group_[g] / totals_[g];
    for (std::size_t i = 0; i < arms_; ++i) {
      const std::size_t cell = cell_of(g, i);
      if (experiment_.dfs && weights_[cell] > 0) {
        const double error = experiment_.errors[cell], own = on_cell_[cell] * error;
        strata.push_back(
            experiment_.stratum(cell, own, own - (share + solution_[i] - mean) / error));
        add_to(near, cell, solution_[i] - mean);
      }
      on_cell_[cell] = 0;
    }
    on_group_[g] = 0;
  }
  if (const double far = all_.variance - near.variance;
      far > kRounding * all_.variance && experiment_.dfs) {
    strata.push_back({0, 0, far, far * far / std::max(all_.squares - near.squares, 0.0)});
  }
  return removed;
}

}  // namespace priorci::batch
