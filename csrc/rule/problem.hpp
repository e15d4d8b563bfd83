// A problem is all that a rule may depend on: the loadings, the degrees of freedom and the
// confidence.
#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "kernel/kernel.hpp"
#include "kernel/student.hpp"
#include "math/chi.hpp"
#include "math/chi_rules.hpp"
#include "runtime/lazy.hpp"

namespace priorci {

// Returns the degrees of freedom, or refuses any under 1.
double checked_df(double df);

// Returns the chance that at least one of that many independent estimates is more than `half_width`
// estimated standard errors from the truth. That is 1 - E[(2 Phi(half_width W) - 1)^N].
double miss_probability(std::size_t intervals, double df, double half_width);

// Returns the half-width at which that chance is 1 - confidence: the studentized maximum modulus
// quantile.
double critical_value(std::size_t intervals, double df, double confidence);

// Returns the paper's d-tilde (Remark 5.3), the critical value for four equal cells that are fitted
// without their interaction. `df` is that of the full model.
double restricted_critical_value(double df, double confidence);

// Tables that depend only on the degrees of freedom and the number of intervals.
struct Distributions {
  Distributions(double degrees, std::size_t count) : df(degrees), intervals(count) {}

  const double df;
  const std::size_t intervals;
  Lazy<ChiRules> chi_rules;
  Lazy<CentralT> central;
  Lazy<NoncentralT> noncentral;
};

class Problem {
 public:
  // `scales` holds each estimate's standard error over sigma: one a cell, or (v, v_tau).
  // A `kernel` and `distributions` from a like problem save tabulating them again. A stored
  // `critical_value` is checked and then kept, so that a saved rule is the same on any machine.
  Problem(const std::vector<double>& loadings, const std::vector<double>& scales, double df,
          double confidence, std::shared_ptr<const Kernel> kernel = nullptr,
          std::shared_ptr<const Distributions> distributions = nullptr,
          std::optional<double> critical_value = std::nullopt);

  // Returns the same contrast's problem at another rho. The two share their tables.
  std::shared_ptr<const Problem> at_rho(double rho) const {
    return std::make_shared<const Problem>(std::vector<double>{rho}, scales_, df_, confidence_,
                                           nullptr, distributions_, critical_value_);
  }

  std::size_t intervals() const { return shifts_.size(); }
  std::size_t estimates() const { return scales_.size(); }
  double df() const { return df_; }
  double confidence() const { return confidence_; }
  double critical_value() const { return critical_value_; }
  const Chi& chi() const { return chi_; }
  const ChiRules& chi_rules() const { return distributions_->chi_rules.get(chi_); }
  const CentralT& central_t() const { return distributions_->central.get(df_); }
  // Returns the noncentral t on df + N degrees of freedom, which the volume needs, and a contrast's
  // coverage too.
  const NoncentralT& noncentral_t() const {
    return distributions_->noncentral.get(volume_chi().df());
  }
  // Returns the distribution whose density is W's times the volume's factor, w^N / E[W^N].
  Chi volume_chi() const { return chi_.tilted(static_cast<double>(kernel_->loadings().size())); }
  // Returns the signed correlation of a contrast's estimate with the belief's.
  double rho() const { return std::copysign(kernel_->loadings()[0], shifts_[0]); }
  const Kernel& kernel() const { return *kernel_; }

  const std::vector<double>& scales() const { return scales_; }
  // Interval i is centred at its estimate less sigma * shifts[i] * b(x).
  const std::vector<double>& shifts() const { return shifts_; }
  // x is the sum of contrast[i] * estimate[i], over sigma.
  const std::vector<double>& contrast() const { return contrast_; }
  // Returns whether the weights of `contrast` sum to zero. An effect's do, but the C interface
  // accepts any signs.
  bool signs_cancel() const { return signs_cancel_; }

 private:
  std::shared_ptr<const Kernel> kernel_;
  std::shared_ptr<const Distributions> distributions_;
  double df_, confidence_;
  Chi chi_;
  double critical_value_;
  std::vector<double> scales_, shifts_, contrast_;
  bool signs_cancel_ = false;
};

}  // namespace priorci
