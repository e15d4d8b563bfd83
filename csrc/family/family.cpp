#include "family/family.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "contrast/height.hpp"
#include "integrals/over_gamma.hpp"
#include "math/roots.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr double kUncorrelated = 1e-10;  // A smaller correlation is only rounding.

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

// Returns whether the geometric mean of the widths is under the standard one, if the belief is
// right. No tilt costs anything then, so the largest values of rho can settle it.
bool Family::gains(const ClosedForm& rule, std::vector<double> rho) const {
  std::sort(rho.begin(), rho.end(), std::greater<>());
  double total = static_cast<double>(size()) * std::log(rule.critical_value() / standard_value());
  const auto problem = rule.problem(0);
  double width = 1;
  for (std::size_t i = 0; i < rho.size() && total >= 0; ++i) {
    if (!is_tilted(rho[i])) continue;
    const double gamma = 0;
    if (i == 0 || rho[i] != rho[i - 1])
      scaled_volume(rule.spline(problem->at_rho(rho[i])), &gamma, 1, &width);
    total += std::log(width);
  }
  return total < 0;
}

Family::Choice Family::choose(const std::vector<double>& rho, double max_loss) const {
  const bool may_gain =
      max_loss > 0 && (rho.empty() || std::any_of(rho.begin(), rho.end(), is_tilted));
  if (size() == 1) {
    const double alpha = 1 - confidence_,
                 height = may_gain ? largest_height(df_, alpha, max_loss) : 0;
    const auto rule = std::make_shared<const ClosedForm>(df_, alpha, height);
    return {rule, rule->critical_value()};
  }
  if (may_gain) {
    const auto rule = joint_rule(max_loss);
    if (rule->height() > 0 && (rho.empty() || gains(*rule, rho))) return {rule, standard_value()};
  }
  double d = standard_value();
  if (max_loss > 0 && standard().sample) {
    d = std::min(d * (1 + LargestT::kErrorBound), critical_value(size(), df_, confidence_));
  }
  const double level = std::min(miss_probability(1, df_, d), 1 - confidence_);
  const auto rule = std::make_shared<const ClosedForm>(df_, level, 0);
  return {rule, rule->critical_value()};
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
