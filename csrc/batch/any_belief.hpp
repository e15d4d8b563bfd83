// A belief of any restrictions. One experiment costs its cells times the square of their number.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "batch/cells.hpp"
#include "batch/experiment.hpp"

namespace priorci::batch {

class AnyBelief {
 public:
  AnyBelief(const CellQuestion& question, const Experiment& experiment)
      : question_(question),
        experiment_(experiment),
        cells_(question.cells),
        basis_(question.restrictions * (cells_ + 1)),
        target_(cells_),
        removed_(cells_) {}

  // Takes the experiment as it now is.
  void fit() {
    rank_ = question_.restrictions;
    for (std::size_t k = 0; k < rank_; ++k) {
      std::copy_n(question_.belief + k * cells_, cells_, row(k));
    }
    for (std::size_t j = 0; j < cells_; ++j) {
      if (experiment_.errors[j] == 0) eliminate(j);
    }
    orthonormalise();
  }

  // Returns what is removed from the target. If the cells have df, it appends their strata.
  Removed project(const Target& target, std::vector<Stratum>& strata) {
    std::fill(target_.begin(), target_.end(), 0);
    std::fill(removed_.begin(), removed_.end(), 0);
    for (std::size_t t = 0; t < target.terms; ++t) {
      target_[target.cells[t]] += target.weights[t] * experiment_.errors[target.cells[t]];
    }
    Removed sum{};
    for (std::size_t k = 0; k < rank_; ++k) {
      const double shared = dot(target_.data(), row(k));
      sum.variance += shared * shared, sum.value += shared * row(k)[cells_];
      for (std::size_t j = 0; experiment_.dfs && j < cells_; ++j) removed_[j] += shared * row(k)[j];
    }
    for (std::size_t j = 0; experiment_.dfs && j < cells_; ++j) {
      if (experiment_.errors[j] > 0)
        strata.push_back(experiment_.stratum(j, target_[j], removed_[j]));
    }
    return sum;
  }

 private:
  // These match question.py and of_experiment.py in the Python package.
  static constexpr double kVisible = 1e-7;  // A smaller weight on an absent cell is only rounding.
  static constexpr double kRedundant = 1e-14;  // The same for a variance that others explain.

  double dot(const double* a, const double* b) const {
    double sum = 0;
    for (std::size_t j = 0; j < cells_; ++j) sum += a[j] * b[j];
    return sum;
  }

  // A restriction's weights, and after them its estimate.
  double* row(std::size_t k) { return basis_.data() + k * (cells_ + 1); }

  // Keeps the combinations of the restrictions that give that cell no weight.
  void eliminate(std::size_t cell) {
    std::size_t pivot = 0;
    for (std::size_t k = 1; k < rank_; ++k) {
      if (std::abs(row(k)[cell]) > std::abs(row(pivot)[cell])) pivot = k;
    }
    if (rank_ == 0 || std::abs(row(pivot)[cell]) <= kVisible) return;
    if (pivot != --rank_) std::swap_ranges(row(pivot), row(pivot) + cells_, row(rank_));
    for (std::size_t k = 0; k < rank_; ++k) {
      const double multiple = row(k)[cell] / row(rank_)[cell];
      for (std::size_t j = 0; j < cells_; ++j) row(k)[j] -= multiple * row(rank_)[j];
    }
  }

  // Gram and Schmidt's method turns the restrictions into combinations with independent unit
  // errors.
  void orthonormalise() {
    for (std::size_t k = 0; k < rank_; ++k) {
      double* own = row(k);
      own[cells_] = dot(own, experiment_.means.data());
      for (std::size_t j = 0; j < cells_; ++j) own[j] *= experiment_.errors[j];
      const double variance = dot(own, own);
      for (std::size_t earlier = 0; earlier < k; ++earlier) {
        const double shared = dot(own, row(earlier));
        for (std::size_t j = 0; j <= cells_; ++j) own[j] -= shared * row(earlier)[j];
      }
      const double left = dot(own, own);
      const double scale = left > kRedundant * variance ? 1 / std::sqrt(left) : 0;
      for (std::size_t j = 0; j <= cells_; ++j) own[j] *= scale;
    }
  }

  const CellQuestion& question_;
  const Experiment& experiment_;
  std::size_t cells_, rank_ = 0;
  // `target_` and `removed_` are errors, in terms of one standard normal variable for each cell.
  std::vector<double> basis_, target_, removed_;
};

}  // namespace priorci::batch
