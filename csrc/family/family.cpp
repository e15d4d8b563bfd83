#include "family/family.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "contrast/height.hpp"
#include "integrals/over_gamma.hpp"
#include "math/roots.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr double kUncorrelated = 1e-10;  // A smaller correlation is only rounding.

constexpr double kLeastNode = 0.01;  // This rho stands for 0 in the table of savings.

// The single-step p-values are simulated at steps in sqrt(-2 log p), as far as a sample of
// directions can show anything new.
constexpr double kDeviateStep = 0.2;
constexpr std::size_t kDeviates = 51;

}  // namespace

Family::Family(Matrix directions, double df, double confidence)
    : directions_(std::move(directions)), df_(checked_df(df)), confidence_(confidence) {
  require(confidence >= limits::kLowestConfidence && confidence <= limits::kHighestConfidence,
          "confidence must be from ", limits::kLowestConfidence, " to ", limits::kHighestConfidence,
          ", not ", confidence);
  require(size() > 0, "a family must have an interval");
}

Family::Standard::Standard(const Family& family) {
  const View directions = family.directions_.view();
  const Matrix correlations =
      directions.columns ? product(directions, directions.transposed()) : Matrix{};
  const auto is_correlated = [](double value) { return std::abs(value) > kUncorrelated; };
  const auto count =
      std::count_if(correlations.values.begin(), correlations.values.end(), is_correlated);
  if (static_cast<std::size_t>(count) > family.size())
    sample.emplace(correlations, family.df_, family.confidence_);
  value =
      sample ? sample->quantile() : critical_value(family.size(), family.df_, family.confidence_);
}

double Family::miss_bound(double critical_value, double farthest_end) const {
  const double unsure =
      miss_probability(1, df_, critical_value) - miss_probability(1, df_, farthest_end);
  return static_cast<double>(size()) * unsure + miss_probability(size(), df_, farthest_end);
}

// The level, the cap, the height and the credit depend on each other, so the level is sought from
// Bonferroni's upwards until the bound reaches alpha.
std::shared_ptr<const ClosedForm> Family::joint_rule(double max_loss) const {
  const double alpha = 1 - confidence_;
  const StudentTail tail(df_);
  double level = 0, height = 0;
  const auto room = [&](double log_level) {
    level = std::min(std::exp(log_level), alpha);
    const double d = tail.quantile(level / 2), shrinkage = standard_value() / d;
    height = largest_height(df_, level, (1 + max_loss) * shrinkage * shrinkage - 1);
    return std::log(alpha / miss_bound(d, tail.quantile(level * (1 - height) / 2)));
  };
  const double bonferroni = std::log(alpha / static_cast<double>(size())), first = room(bonferroni);
  constexpr double kAccuracy = 1e-10;  // The root is sought this far inside, to keep the bound.
  if (first > 2 * kAccuracy) {
    const auto spare = [&](double log_level) { return room(log_level) - kAccuracy; };
    room(falling_root(spare, bonferroni, bonferroni + first, first, kAccuracy));
  }
  return std::make_shared<const ClosedForm>(df_, level, height);
}

Family::Chooser::Tilted::Tilted(const Chooser& chooser) {
  const Family& family = chooser.family_;
  const double alpha = 1 - family.confidence_, df = family.df_, cap = chooser.max_loss_;
  rule = family.size() > 1
             ? family.joint_rule(cap)
             : std::make_shared<const ClosedForm>(df, alpha, largest_height(df, alpha, cap));
}

Family::Choice Family::Chooser::tilted() const {
  const auto& rule = tilted_.get(*this).rule;
  return {rule, family_.size() > 1 ? family_.standard_value() : rule->critical_value()};
}

Family::Choice Family::Chooser::standard() const {
  const double df = family_.df_;
  double level = 1 - family_.confidence_;
  if (family_.size() > 1) {
    double d = family_.standard_value();
    if (max_loss_ > 0 && family_.standard().sample) {
      d = std::min(d * (1 + LargestT::kErrorBound),
                   critical_value(family_.size(), df, family_.confidence_));
    }
    level = std::min(miss_probability(1, df, d), level);
  }
  const auto rule = std::make_shared<const ClosedForm>(df, level, 0);
  return {rule, rule->critical_value()};
}

Family::Chooser::Saving::Saving(const Chooser& chooser, std::size_t step) {
  const double rho = std::clamp(1.0 * step / kSteps, kLeastNode, simd::kMostTiltedRho), gamma = 0;
  const auto rule = chooser.tilted().rule;
  double width;
  scaled_volume(rule->spline(chooser.problem_.get(*rule).at_zero->at_rho(rho)), &gamma, 1, &width);
  value = -std::log(width) / (rho * rho);
}

// No tilt costs anything if the belief is right, so a few of the intervals can settle it. Those
// near the largest rho are tried first, as they need the fewest steps of the table.
bool Family::Chooser::gains(const double* rho, std::size_t count) const {
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i)
    largest = std::max(largest, is_tilted(rho[i]) ? rho[i] : 0);
  if (!(max_loss_ > 0 && largest > 0)) return false;
  const Choice choice = tilted();
  if (family_.size() == 1 || choice.rule->height() == 0) return choice.rule->height() > 0;
  double cost =
      static_cast<double>(count) * std::log(choice.rule->critical_value() / choice.standard_value);
  const auto step_of = [](double value) { return static_cast<std::size_t>(value * kSteps); };
  for (const bool is_first : {true, false}) {
    for (std::size_t i = 0; i < count && cost >= 0; ++i) {
      if (!is_tilted(rho[i]) || (step_of(rho[i]) == step_of(largest)) != is_first) continue;
      const std::size_t step = step_of(rho[i]);
      const double share = rho[i] * kSteps - static_cast<double>(step);
      cost -= rho[i] * rho[i] * ((1 - share) * saving(step) + share * saving(step + 1));
    }
  }
  return cost < 0;
}

Family::Choice Family::choose(const std::vector<double>& rho, double max_loss) const {
  const Chooser chooser(*this, max_loss);
  const bool gains = rho.empty() ? max_loss > 0 && chooser.tilted().rule->height() > 0
                                 : chooser.gains(rho.data(), rho.size());
  return gains ? chooser.tilted() : chooser.standard();
}

Family::SingleStep::SingleStep(const Family& family) : if_independent(family.any_miss()) {
  const double alpha = 1 - family.confidence_, count = static_cast<double>(family.size());
  const StudentTail tail(family.df_);
  for (std::size_t i = 0; family.standard().sample && i < kDeviates; ++i) {
    const double alone = std::exp(-0.5 * std::pow(static_cast<double>(i) * kDeviateStep, 2));
    const double t = tail.quantile(alone / 2);
    const double ratio = i ? family.standard().sample->tail(t) / if_independent(alone) : 1;
    // Far out, few of the sampled directions count, and the simulation falls short. But the true
    // chance only gains there on that for independent estimates, so the ratio is not let fall.
    const bool is_far = i > 0 && t >= family.standard_value();
    ratios.push_back(std::clamp(ratio, is_far ? ratios.back() : 1 / count, 1.0));
  }
  const auto room = [&](double log_level) {
    return std::log(alpha / (*this)(std::exp(log_level)));
  };
  level = std::exp(falling_root(room, std::log(alpha / count) - 1, std::log(alpha), 0.1, 1e-13));
}

double Family::SingleStep::operator()(double alone) const {
  const double any = if_independent(alone);
  if (ratios.empty() || !(alone < 1)) return any;
  const double place = std::min(std::sqrt(-2 * std::log(alone)) / kDeviateStep, kDeviates - 1.0);
  const std::size_t i = std::min(static_cast<std::size_t>(place), kDeviates - 2);
  return std::max(
      any * (ratios[i] + (place - static_cast<double>(i)) * (ratios[i + 1] - ratios[i])), alone);
}

void Family::adjust_standard(double* shares, std::size_t count) const {
  if (size() == 1) return adjust(0, 0, shares, count);
  const SingleStep& single_step = single_step_.get(*this);
  for (std::size_t i = 0; i < count; ++i)
    shares[i] = std::min(single_step(shares[i] * single_step.level), 1.0);
}

// Each std::min has the value first, which keeps a NaN.
void Family::adjust(double level, double sure, double* shares, std::size_t count) const {
  const double alpha = 1 - confidence_;
  if (size() == 1) {
    for (std::size_t i = 0; i < count; ++i) shares[i] = std::min(alpha * shares[i], 1.0);
    return;
  }
  const AnyMiss& any = any_miss();
  const auto bound = [&](double share) {
    return share * static_cast<double>(size()) * (level - sure) + any(share * sure);
  };
  const double scale = alpha / bound(1);
  for (std::size_t i = 0; i < count; ++i) shares[i] = std::min(scale * bound(shares[i]), 1.0);
}

}  // namespace priorci
