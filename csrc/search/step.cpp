#include "search/step.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "math/combine.hpp"

namespace priorci::search {
namespace {

// Where the constraints are imposed.
constexpr int kPerPanel = 10;  // about half the curve's own points: enough to hold its shape
// Around each minimum, in units of the grid's spacing there. A step moves the minimum, and the
// wider points catch a large move, the closer ones a small.
constexpr double kCluster[] = {-0.3, -0.08, 0, 0.08, 0.3};
constexpr double kPerUnitGamma = 1e4;        // closer points would give rows that are all but equal
constexpr std::size_t kRememberedSteps = 4;  // for a point that bound: the longest cycle seen

// An interior method leaves a binding row a multiplier this many times its slack, and a slack row
// under this share of all the multipliers.
constexpr double kDominant = 10, kNegligible = 1e-6;

double length(const double* values, std::size_t count) {
  return std::sqrt(std::inner_product(values, values + count, values, 0.0));
}

// A grid that follows the curve's panels, made fine around its minima. Recently binding points
// stay, or the search would cycle between two sets that each miss a dip.
Values working_set(const Margin& margin, const Multipliers& multipliers) {
  const Values& edges = margin.curve->edges();
  const auto spacing = [&](auto upper) { return (upper[0] - upper[-1]) / kPerPanel; };
  Values gamma;
  for (auto upper = edges.begin() + 1; upper != edges.end(); ++upper) {
    for (int k = 0; k < kPerPanel; ++k) gamma.push_back(upper[-1] + spacing(upper) * k);
  }
  for (std::size_t i = 0; i < margin.minima.size(); ++i) {
    // Ripples within the tolerance are noise. But a dip that the line search counts must be one
    // that the step mends, however shallow.
    const double low = margin.lows[i], place = margin.minima[i];
    if (low >= 0 && std::abs(low - margin.slack) <= margin.tolerance / 2) continue;
    const double step = spacing(std::lower_bound(edges.begin() + 1, edges.end() - 1, place));
    for (double offset : kCluster) gamma.push_back(std::abs(place + step * offset));
  }
  for (const Values& bound : multipliers.binding)
    gamma.insert(gamma.end(), bound.begin(), bound.end());
  for (double& value : gamma) value = std::round(value * kPerUnitGamma) / kPerUnitGamma;
  std::sort(gamma.begin(), gamma.end());
  gamma.erase(std::unique(gamma.begin(), gamma.end()), gamma.end());
  return gamma;
}

}  // namespace

Step::Step(const Variables& variables, Values moments, Margins margins,
           std::vector<Multipliers> last)
    : gradient(variables.size()), multipliers(std::move(last)), margins_(std::move(margins)) {
  const std::size_t size = variables.size();
  variables.gradient(moments.data(), gradient.data());
  for (std::size_t k = 0; k < margins_.size(); ++k) {
    const Margin& margin = *margins_[k];
    for (std::size_t i = 0; i < multipliers[k].gamma.size(); ++i) {
      const double weight = multipliers[k].weight[i];
      if (weight != 0) margin.curve->add_extras(multipliers[k].gamma[i], -weight, moments.data());
    }
    imposed_.push_back(working_set(margin, multipliers[k]));
    for (double gamma : imposed_.back()) {
      gradients_.resize(gradients_.size() + size);
      double* row = &gradients_[gradients_.size() - size];
      margin.slopes.add_extras(gamma, 1, row);
      lengths_.push_back(length(row, size));
      programme.slack.push_back(margin.at(gamma));
    }
  }
  hessian = variables.hessian(moments);
}

void Step::pose(const double* whitening) {
  const std::size_t size = gradient.size();
  // Gives the whitened vector unit length, and returns the length that it had.
  const auto whiten = [&](const double* from, double* to) {
    add_combination(from, size, whitening, size, size, to);
    const double found = length(to, size) + 1e-300;
    for (std::size_t j = 0; j < size; ++j) to[j] *= 1 / found;
    return found;
  };
  programme.direction.resize(size);
  programme.rows.resize(gradients_.size());
  unit = whiten(gradient.data(), programme.direction.data());
  for (std::size_t row = 0; row < programme.slack.size(); ++row) {
    whitened_lengths_.push_back(whiten(&gradients_[row * size], &programme.rows[row * size]));
    programme.slack[row] = programme.slack[row] / whitened_lengths_[row] / unit;
  }
}

void Step::finish(const double* y, const double* found) {
  const std::size_t size = gradient.size();
  const double total = std::accumulate(found, found + programme.slack.size(), 0.0);
  std::vector<std::size_t> bound;
  for (std::size_t row = 0; row < programme.slack.size(); ++row) {
    if (!(found[row] > kNegligible * total)) continue;
    const double left =
        std::inner_product(y, y + size, &programme.rows[row * size], programme.slack[row]);
    if (found[row] > kDominant * std::abs(left)) bound.push_back(row);
  }
  // No more rows can truly bind than there are variables.
  std::stable_sort(bound.begin(), bound.end(), [&](auto a, auto b) { return found[a] > found[b]; });
  bound.resize(std::min(bound.size(), size));

  std::size_t row = 0;
  for (std::size_t k = 0; k < margins_.size(); ++k) {
    const Margin& margin = *margins_[k];
    Values weight, binding;
    for (double gamma : imposed_[k]) {
      weight.push_back(found[row] * unit / whitened_lengths_[row]);
      price += weight.back() * lengths_[row];
      if (std::count(bound.begin(), bound.end(), row++) > 0) binding.push_back(gamma);
    }
    for (std::size_t i = 0; i < margin.minima.size(); ++i) {
      const bool dips = margin.lows[i] < -std::min(margin.slack, margin.allowance);
      if (dips) binding.push_back(margin.minima[i]);
    }
    Multipliers& updated = multipliers[k];
    updated.gamma = imposed_[k], updated.weight = std::move(weight);
    updated.binding.push_back(std::move(binding));
    if (updated.binding.size() > kRememberedSteps) updated.binding.pop_front();
  }
}

double Step::distance(const Margins& margins) const {
  const double least_length = margins_[0]->slack;  // far out the gradients vanish
  double worst = 0;
  Values row(gradient.size());
  const double* known_length = lengths_.data();
  for (std::size_t k = 0; k < margins.size(); ++k) {
    const Margin& margin = *margins[k];
    for (double gamma : imposed_[k]) {
      worst = std::max(worst, -margin.at(gamma) / (*known_length++ + least_length));
    }
    for (std::size_t i = 0; i < margin.minima.size(); ++i) {
      if (margin.lows[i] >= 0) continue;
      std::fill(row.begin(), row.end(), 0.0);
      margins_[k]->slopes.add_extras(margin.minima[i], 1, row.data());
      worst = std::max(worst, -margin.lows[i] / (length(row.data(), row.size()) + least_length));
    }
  }
  return worst;
}

}  // namespace priorci::search
