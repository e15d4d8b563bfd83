// The p-values of a plan whose intervals are individual, for a null of 0.
#pragma once

#include <vector>

#include "plan/plan.hpp"
#include "rule/shares.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {

class PValues {
 public:
  explicit PValues(const Plan& plan) : plan_(plan) {
    if (plan.scope() == 0 || plan.labels().size() == 1) shares_ = plan.shares();
  }

  // Computes the p-values into `p`, as [experiment][interval]. Throws for simultaneous intervals.
  void fill(const simd::Experiments& experiments, Spread spread, double* p) const {
    require(!shares_.empty(),
            "this plan's intervals are simultaneous, and only individual ones have p-values here");
    const std::size_t intervals = plan_.labels().size(), count = experiments.count * intervals;
    double on_stack[3 * kOnStack];
    std::vector<double> spill(count > kOnStack ? 3 * count : 0);
    simd::Outputs out;
    out.estimate = p, out.error = spill.empty() ? on_stack : spill.data();
    out.statistic = out.error + count, out.rho = out.statistic + count;
    plan_.apply(experiments, spread, out);
    in_parallel_parts(experiments.count, [&](std::size_t first, std::size_t rows) {
      const std::size_t begin = first * intervals, end = begin + rows * intervals;
      for (std::size_t i = begin; i < end; ++i) p[i] /= out.error[i];
      for (std::size_t k = 0, i = begin; k < intervals; ++k, ++i) {
        const Shares& shares = shares_[plan_.has_covariance() ? k : 0];
        shares.fill(p + i, out.statistic + i, out.rho + i, rows, p + i, intervals);
      }
      for (std::size_t i = begin; i < end; ++i) {
        p[i] = std::min((1 - plan_.confidence()) * p[i], 1.0);  // This order keeps a NaN.
      }
    });
  }

 private:
  static constexpr std::size_t kOnStack = 256;  // p-values

  const Plan& plan_;
  std::vector<Shares> shares_;
};

}  // namespace priorci
