// The belief that two factors do not interact (docs/method/subgroups.md).
//
// The factor with more levels makes the *groups*, and the other the *arms*. The additive model is
// fitted with the groups absorbed, so the work is linear in their number.
#pragma once

#include <cstddef>
#include <vector>

#include "batch/cells.hpp"
#include "batch/experiment.hpp"

namespace priorci::batch {

// Its two functions are those of `AnyBelief`.
class NoInteraction {
 public:
  NoInteraction(const CellQuestion& question, const Experiment& experiment);

  void fit();
  Removed project(const Target& target, std::vector<Stratum>& strata);

 private:
  // Over some cells, the sum of their strata's variances, and of those squared over their df.
  struct Sums {
    double variance, squares;
  };

  std::size_t cell_of(std::size_t group, std::size_t arm) const {
    return group * group_step_ + arm * arm_step_;
  }

  void factorise();
  void solve(std::vector<double>& values) const;
  double mean_in(std::size_t group, const std::vector<double>& of_arms) const;
  void add_to(Sums& sums, std::size_t cell, double weight) const;
  void fill_products(const double* vector);
  void find_moments();
  Sums over_all_cells();

  const Experiment& experiment_;
  std::size_t arms_, groups_, arm_step_, group_step_;
  std::vector<std::size_t> arm_of_, group_of_;  // each cell
  std::vector<double> weights_, residuals_;     // of each cell
  std::vector<double> totals_;                  // of each group's weights
  // The arms' information after elimination: `links_` is [arm][later arm], and a pivot is 0 for the
  // last of some arms that are connected.
  std::vector<double> links_, pivots_;

  // A target's weight on each cell and each group, and the groups that it has.
  std::vector<double> on_cell_, on_group_;
  std::vector<std::size_t> touched_;
  // Its weights on the arms' effects, those of the last target, and their solution.
  std::vector<double> on_arms_, last_on_arms_, solution_;
  Sums all_{};  // for that solution

  // With few arms, `all_` comes from moments of the products of a cell's place among the arms.
  bool uses_moments_;
  std::vector<double> products_, second_, fourth_;
};

}  // namespace priorci::batch
