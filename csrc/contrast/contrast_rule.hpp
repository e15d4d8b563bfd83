// What an interval needs of its rule, whether that is the closed form or a spline.
#pragma once

#include <cstddef>
#include <memory>

#include "kernel/student.hpp"
#include "rule/rule.hpp"
#include "simd/routines.hpp"

namespace priorci {

using simd::Statistics;

// With estimated variances a rule for sigma known is multiplied by kappa, and is read on the
// interval's own df. Each array has a value for each statistic.
struct Scaling {
  const double *kappa, *df;
};

// Every function takes rho >= 0, and none but `spline` allocates memory.
class ContrastRule {
 public:
  static constexpr std::size_t kMostAtOnce = simd::Pending::kSize;  // statistics, for the shares

  ContrastRule(double df, double critical_value) : df_(df), critical_value_(critical_value) {}
  virtual ~ContrastRule() = default;

  double df() const { return df_; }

  // Returns the half-width, in standard errors, when the data refute the belief.
  double critical_value() const { return critical_value_; }

  // Returns a bound on how far an end can be from the estimate. For the standard rule, and for no
  // other, that is the critical value.
  virtual double farthest_end() const = 0;

  // Computes b(x) and s(|x|).
  virtual void ends(const double* rho, const double* x, std::size_t count, double* b,
                    double* s) const = 0;

  // Returns b(x) + s(|x|). `memory` is NaN at first, and then quickens a call for a nearby x.
  virtual double edge(double rho, double x, double& memory) const = 0;

  // These compute each p-value over the rule's level, which is under 1 exactly when the interval
  // excludes the null (docs/method/p_values.md). `tail` is for the rule's df.
  virtual void shares(const Statistics& in, const StudentTail& tail, double* out) const = 0;
  virtual void scaled_shares(const Statistics& in, Scaling scaling, double* out) const = 0;

  // Returns the rule as polynomial pieces, for the integrals. The problem supplies rho.
  virtual Rule spline(const std::shared_ptr<const Problem>& problem) const = 0;

  // Returns this rule's problem for that rho.
  std::shared_ptr<const Problem> problem(double rho) const {
    constexpr double kUnderOne = 1 - 1e-9;  // This stands for a rho of 1, which no Problem has.
    const double confidence = 1 - miss_probability(1, df_, critical_value_);
    return std::make_shared<const Problem>(
        std::vector<double>{std::min(rho, kUnderOne)}, std::vector<double>{1, 1}, df_,
        std::max(confidence, limits::kLowestConfidence), nullptr, nullptr, critical_value_);
  }

 private:
  double df_, critical_value_;
};

}  // namespace priorci
