#include "batch/cells.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "batch/strata.hpp"
#include "runtime/parallel.hpp"
#include "simd/reducing.hpp"

namespace priorci::batch {
namespace {

// These match question.py and of_experiment.py in the Python package.
constexpr double kVisible = 1e-7;     // A smaller weight on an absent cell is only rounding.
constexpr double kRedundant = 1e-14;  // The same for a variance that others explain.
using simd::kNoCorrelation;

double dot(const double* a, const double* b, std::size_t count) {
  double sum = 0;
  for (std::size_t j = 0; j < count; ++j) sum += a[j] * b[j];
  return sum;
}

// The work on one experiment at a time, with the space that it needs.
class Reducer {
 public:
  explicit Reducer(const CellQuestion& question)
      : question_(question),
        cells_(question.cells),
        basis_(question.restrictions * (cells_ + 1)),
        means_(cells_),
        errors_(cells_),
        target_(cells_),
        removed_(cells_),
        strata_(cells_) {}

  // Takes one experiment's cells. The errors are scaled so that no square can overflow.
  void read(const double* means, const double* errors) {
    unit_ = 0;
    for (std::size_t j = 0; j < cells_; ++j) {
      const bool is_present = errors[j] > 0 && std::isfinite(errors[j] + means[j]);
      errors_[j] = is_present ? errors[j] : 0;
      means_[j] = is_present ? means[j] : 0;
      unit_ = std::max(unit_, errors_[j]);
    }
    rank_ = question_.restrictions;
    for (std::size_t k = 0; k < rank_; ++k)
      std::copy_n(question_.belief + k * cells_, cells_, row(k));
    for (std::size_t j = 0; j < cells_; ++j) {
      if (errors_[j] == 0) {
        eliminate(j);
      } else {
        errors_[j] /= unit_;
      }
    }
    orthonormalise();
  }

  // Writes one target's results at that place. `dfs` and `factors` are the cells', or null.
  void write(std::size_t interval, const double* dfs, const double* factors, const Reduced& out,
             std::size_t place) {
    const double* weights = question_.targets + interval * cells_;
    double variance = 0;
    for (std::size_t j = 0; j < cells_; ++j) {
      target_[j] = weights[j] != 0 && errors_[j] == 0 ? NAN : weights[j] * errors_[j];
      variance += target_[j] * target_[j];
      removed_[j] = 0;
    }
    double explained = 0,
           discrepancy = 0;  // The variance and the value of the part that is removed.
    for (std::size_t k = 0; k < rank_; ++k) {
      const double shared = dot(target_.data(), row(k), cells_);
      explained += shared * shared;
      discrepancy += shared * row(k)[cells_];
      for (std::size_t j = 0; dfs && j < cells_; ++j) removed_[j] += shared * row(k)[j];
    }
    const double spoiled = variance > 0 ? 0 : NAN, rho = std::sqrt(explained / variance);
    const bool is_related = rho > kNoCorrelation;
    out.estimate[place] = dot(weights, means_.data(), cells_) + spoiled;
    out.error[place] = unit_ * std::sqrt(variance) + spoiled;
    out.statistic[place] = is_related ? discrepancy / (std::sqrt(explained) * unit_) : spoiled;
    out.rho[place] = is_related ? std::min(rho, 1.0) : spoiled;
    if (dfs == nullptr) return;
    for (std::size_t j = 0; j < cells_; ++j) {
      const double factor = errors_[j] == 0 ? 0 : factors ? factors[j] : 1;
      const double a = target_[j], u = is_related ? removed_[j] : 0;
      strata_[j] = {factor * a * a, factor * a * u, factor * u * u, dfs[j]};
    }
    const Combined sum = combine(strata_.data(), cells_, 0);
    out.error[place] = unit_ * std::sqrt(sum.target) + spoiled;
    out.df[place] = sum.df + spoiled;
    out.rho[place] = sum.rho + spoiled;
    if (is_related) out.statistic[place] = discrepancy / (std::sqrt(sum.removed) * unit_);
  }

 private:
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
      own[cells_] = dot(own, means_.data(), cells_);
      for (std::size_t j = 0; j < cells_; ++j) own[j] *= errors_[j];
      const double variance = dot(own, own, cells_);
      for (std::size_t earlier = 0; earlier < k; ++earlier) {
        const double shared = dot(own, row(earlier), cells_);
        for (std::size_t j = 0; j <= cells_; ++j) own[j] -= shared * row(earlier)[j];
      }
      const double left = dot(own, own, cells_);
      const double scale = left > kRedundant * variance ? 1 / std::sqrt(left) : 0;
      for (std::size_t j = 0; j <= cells_; ++j) own[j] *= scale;
    }
  }

  const CellQuestion& question_;
  std::size_t cells_, rank_ = 0;
  double unit_ = 0;
  // `target_` and `removed_` are errors, in terms of one standard normal variable for each cell.
  std::vector<double> basis_, means_, errors_, target_, removed_;
  std::vector<Stratum> strata_;
};

}  // namespace

void reduce(const CellQuestion& question, const CellEstimates& estimates, const Reduced& out) {
  in_parallel_parts(estimates.experiments, [&](std::size_t first, std::size_t count) {
    Reducer reducer(question);
    for (std::size_t i = first; i < first + count; ++i) {
      const std::size_t start = i * question.cells;
      if (question.restrictions > 16) check_interrupt();  // One experiment can then take long.
      reducer.read(estimates.means + start, estimates.errors + start);
      for (std::size_t k = 0; k < question.intervals; ++k) {
        reducer.write(k, estimates.dfs ? estimates.dfs + start : nullptr,
                      estimates.factors ? estimates.factors + start : nullptr, out,
                      i * question.intervals + k);
      }
    }
  });
}

}  // namespace priorci::batch
