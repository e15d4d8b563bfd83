// Intervals that share one confidence: their level, their standard critical value, and the
// adjustment of their p-values (docs/method/families.md, and p_values.md).
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "contrast/closed_form.hpp"
#include "family/any_miss.hpp"
#include "family/largest_t.hpp"
#include "runtime/lazy.hpp"

namespace priorci {

// Returns how many intervals a family may have, so that the level of each stays within the range.
inline std::size_t largest_family(double confidence) {
  return static_cast<std::size_t>((1 - confidence) / (1 - limits::kHighestConfidence) + 1e-6);
}

// Individual intervals are families of one, and can all share one such object. Whatever takes long
// is worked out when it is first needed.
class Family {
 public:
  // `directions` has a unit vector for each estimate, and their inner products are the
  // correlations. It may have no columns if the estimates are independent.
  Family(Matrix directions, double df, double confidence);

  std::size_t size() const { return directions_.rows; }

  // Returns the quantile of the largest |t|, which is exact for independent estimates.
  double standard_value() const { return standard().value; }

  struct Choice {
    std::shared_ptr<const ClosedForm> rule;
    double standard_value;  // It is rounded up if it was simulated, and the rule rests on it.
  };

  // Returns the rule for estimates with those values of rho, of which there may be none if they are
  // not known yet. It is the standard one if max_loss is 0, or the belief would gain nothing.
  Choice choose(const std::vector<double>& rho, double max_loss) const;

  // The same choice for one set of values of rho after another. It keeps what they can share, and
  // serves any number of threads.
  class Chooser {
   public:
    Chooser(const Family& family, double max_loss) : family_(family), max_loss_(max_loss) {}

    // Returns whether the geometric mean of the tilted widths is under the standard one, if the
    // belief is right.
    bool gains(const double* rho, std::size_t count) const;

    Choice tilted() const;
    Choice standard() const;

   private:
    static constexpr std::size_t kSteps =
        32;  // in rho, which give a saving to about 0.1% of itself

    struct Tilted {
      explicit Tilted(const Chooser& chooser);
      std::shared_ptr<const ClosedForm> rule;
    };

    // The problems for all values of rho share the tables of this one.
    struct SharedProblem {
      explicit SharedProblem(const ClosedForm& rule) : at_zero(rule.problem(0)) {}
      std::shared_ptr<const Problem> at_zero;
    };

    // The saving in the log of the width, over rho^2.
    struct Saving {
      Saving(const Chooser& chooser, std::size_t step);
      double value;
    };

    double saving(std::size_t step) const { return savings_[step].get(*this, step).value; }

    const Family& family_;
    double max_loss_;
    Lazy<Tilted> tilted_;
    Lazy<SharedProblem> problem_;
    std::array<Lazy<Saving>, kSteps + 1> savings_;
  };

  // Returns a bound on the chance of any miss, for rules with that critical value whose ends are
  // never further from their estimates than `farthest_end`.
  double miss_bound(double critical_value, double farthest_end) const;

  // These replace shares by p-values. The first is for standard intervals. The second is for rules
  // whose chances of a miss, and of a sure miss, are `level` and `sure`.
  void adjust_standard(double* shares, std::size_t count) const;
  void adjust(double level, double sure, double* shares, std::size_t count) const;

 private:
  struct Standard {
    explicit Standard(const Family& family);
    std::optional<LargestT> sample;  // There is none for independent estimates.
    double value;
  };

  // The chance that the largest |t| exceeds one whose own p-value is given.
  struct SingleStep {
    explicit SingleStep(const Family& family);
    double operator()(double alone) const;
    const AnyMiss& if_independent;
    std::vector<double> ratios;  // to that chance
    double level;                // the own p-value at which it is 1 - confidence
  };

  const Standard& standard() const { return standard_.get(*this); }
  const AnyMiss& any_miss() const { return any_miss_.get(size(), df_); }
  std::shared_ptr<const ClosedForm> joint_rule(double max_loss) const;

  Matrix directions_;
  double df_, confidence_;
  Lazy<Standard> standard_;
  Lazy<AnyMiss> any_miss_;
  Lazy<SingleStep> single_step_;
};

}  // namespace priorci
