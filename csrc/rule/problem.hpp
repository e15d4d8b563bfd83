// Everything that a rule may depend on.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "kernel/kernel.hpp"
#include "math/chi.hpp"
#include "math/chi_rules.hpp"

namespace priorci {

class Problem {
 public:
  // `scales` holds each estimate's standard error over sigma: one a cell, or (v, v_tau).
  // A `kernel` made for the same loadings saves tabulating them again. A stored `critical_value`
  // is checked and then kept, so that a saved rule is the same to the bit on any machine.
  Problem(const std::vector<double>& loadings, const std::vector<double>& scales, double df,
          double confidence, std::shared_ptr<const Kernel> kernel = nullptr,
          std::optional<double> critical_value = std::nullopt);

  std::size_t intervals() const { return shifts_.size(); }
  std::size_t estimates() const { return scales_.size(); }
  double df() const { return df_; }
  double confidence() const { return confidence_; }
  double critical_value() const { return critical_value_; }
  const Chi& chi() const { return chi_; }
  const ChiRules& chi_rules() const { return chi_rules_; }
  // The volume's factor w^N / E[W^N] turns W's density into that of another chi variable.
  Chi volume_chi() const { return chi_.tilted(static_cast<double>(kernel_->loadings().size())); }
  const ChiRules& volume_chi_rules() const { return volume_chi_rules_; }
  const Kernel& kernel() const { return *kernel_; }

  const std::vector<double>& scales() const { return scales_; }
  // Interval i is centred at its estimate less sigma * shifts[i] * b(x).
  const std::vector<double>& shifts() const { return shifts_; }
  // x is the sum of contrast[i] * estimate[i], over sigma.
  const std::vector<double>& contrast() const { return contrast_; }
  // Whether its weights sum to zero. An effect's do, but the C interface takes any signs.
  bool signs_cancel() const { return signs_cancel_; }

 private:
  std::shared_ptr<const Kernel> kernel_;
  double df_, confidence_;
  Chi chi_;
  ChiRules chi_rules_, volume_chi_rules_;
  double critical_value_;
  std::vector<double> scales_, shifts_, contrast_;
  bool signs_cancel_ = false;
};

}  // namespace priorci
