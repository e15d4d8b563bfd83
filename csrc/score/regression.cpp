#include "score/regression.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/errors.hpp"

namespace priorci::score {
namespace {

// The least weight of a row stops a drift before the weights' range can spoil the arithmetic. It is
// the first of these, or where the counts are huge the second times the mean weight, up to the
// third.
constexpr double kLeastWeight = 1e-10, kLeastShare = 1e-12, kHighestFloor = 1e-6;
constexpr double kDrifted =
    100;  // A row whose variance is under so many least weights has drifted.
constexpr double kLargeResidual =
    1e3;  // Past this, rounding and so all the tolerances grow with it.
// These three are compared with the fall in the deviance that a step predicts.
constexpr double kSure =
    1e-2;  // Under this a step is untested, as a test would see mostly rounding.
constexpr double kSettled = 1e-9;
constexpr double kNegligible =
    1e-4;  // A fit that only creeps, as under separation, may leave this.
// The rest are steps in the linear predictor, along which the curvature changes by e for each unit.
constexpr double kUnseenStep = 1e-8;  // It would change the statistic by about this share.
constexpr double kShortStep = 0.5;    // Newton's is then sure to lower the deviance.
constexpr double kLongestStep = 3;
constexpr double kFarOut = 50;
constexpr int kUsualSteps = 40;  // A fit that needs more is being held back by the least weights.
constexpr int kCreepingSteps = 100, kMostSteps = 1000, kMostHalvings = 40;

}  // namespace

Regression::Regression(const Counts& counts, Vector coefficients)
    : counts_(counts),
      coefficients_(std::move(coefficients)),
      predictor_(counts.design.rows),
      residuals_(predictor_),
      variances_(predictor_),
      rises_(predictor_),
      information_(counts.design) {
  counts.design.predict(coefficients_.data(), predictor_.data());
  weigh(false);
}

// A covariate that separates the rows can carry some so far that even their least weight is most of
// the curvature. That is then lowered.
void Regression::weigh(bool is_creeping) {
  const std::size_t rows = predictor_.size();
  double largest = 0, total = 0;
  for (std::size_t i = 0; i < rows; ++i) {
    const double y = counts_.events[i], n = counts_.sizes[i], eta = predictor_[i];
    if (counts_.is_binomial) {
      const double odds = std::exp(-std::abs(eta)), likelier = 1 / (1 + odds),
                   rarer = odds * likelier;
      const double mean = eta > 0 ? likelier : rarer, rest = eta > 0 ? rarer : likelier;
      residuals_[i] = y * rest - (n - y) * mean, variances_[i] = n * mean * rest;
    } else {
      variances_[i] = n * std::exp(eta), residuals_[i] = y - variances_[i];
    }
    largest = std::max(largest, std::abs(residuals_[i])), total += variances_[i];
  }
  roughness_ = std::max(largest / kLargeResidual, 1.0);
  least_weight_ =
      std::max(kLeastWeight * roughness_,
               std::min(kLeastShare * total / static_cast<double>(rows), kHighestFloor));
  for (std::size_t i = 0; i < rows; ++i) {
    const double far = is_creeping ? predictor_[i] / kFarOut : 0;
    information_.weights[i] =
        std::max(variances_[i], is_creeping ? least_weight_ / (1 + far * far) : least_weight_);
  }
  information_.update();
  is_weighed_ = true;
}

bool Regression::has_drifted(std::size_t row) const {
  return variances_[row] < kDrifted * least_weight_;
}

void Regression::hold(const Vector& target) {
  target_ = target;
  find_covariance();
}

void Regression::find_covariance() {
  information_.solve(covariance_ = target_);
  variance_ = dot(target_.data(), covariance_.data(), target_.size());
}

double Regression::skewness() {
  counts_.design.predict(covariance_.data(), rises_.data());
  double second = 0, third = 0;
  for (std::size_t i = 0; i < rises_.size(); ++i) {
    const double part = rises_[i] * rises_[i] * variances_[i];
    // The fitted count is the events less the residual.
    const double lean =
        counts_.is_binomial ? 1 - 2 * (counts_.events[i] - residuals_[i]) / counts_.sizes[i] : 1;
    second += part, third += part * rises_[i] * lean;
  }
  return second > 0 ? third / second / std::sqrt(second) : 0;
}

// Returns the share of a step that moves no row far against its own counts. A row's loss grows only
// linearly once it is far from them, so it may then go further.
double Regression::safe_share(const Vector& step) {
  counts_.design.predict(step.data(), rises_.data());
  double excess = 1, largest = 0;
  for (std::size_t i = 0; i < rises_.size(); ++i) {
    const double rise = rises_[i];
    largest = std::max(largest, std::abs(rise));
    if (std::abs(rise) <= kLongestStep) continue;
    const double eta = predictor_[i], log_size = std::log(counts_.sizes[i]);
    double below = kLongestStep + std::abs(eta) / 2,
           above = kLongestStep + std::max(-eta - log_size, 0.0);
    if (counts_.is_binomial) {
      above = counts_.events[i] < counts_.sizes[i] ? std::max(above, below) : HUGE_VAL;
      below = std::max(below, kLongestStep + eta - log_size);
    }
    excess = std::max({excess, rise / above, counts_.events[i] > 0 ? -rise / below : 0});
  }
  largest_rise_ = largest;
  return 1 / excess;
}

// Returns half the deviance, up to a constant, after that share of the last step that was looked
// at.
double Regression::deviance(double share) const {
  double sum = 0;
  for (std::size_t i = 0; i < rises_.size(); ++i) {
    const double eta = predictor_[i] + share * rises_[i];
    const double cumulant = counts_.is_binomial
                                ? std::max(eta, 0.0) + std::log1p(std::exp(-std::abs(eta)))
                                : std::exp(eta);
    sum += counts_.sizes[i] * cumulant - counts_.events[i] * eta;
  }
  return sum;
}

void Regression::take(const Vector& step, double share) {
  add_multiple(coefficients_.data(), share, step.data(), step.size());
  add_multiple(predictor_.data(), share, rises_.data(), rises_.size());
  is_weighed_ = false;
}

double Regression::move_towards(double value) {
  Vector step(covariance_.size());
  add_multiple(step.data(), (value - this->value()) / variance_, covariance_.data(), step.size());
  const double share = safe_share(step);
  take(step, share);
  return share;
}

double Regression::fit() {
  const std::size_t size = coefficients_.size();
  Vector step(size);
  bool is_settled = false;
  for (int count = 0; count < kMostSteps; ++count) {
    check_interrupt();
    if (!is_weighed_) weigh(count > kUsualSteps);
    counts_.design.gather(residuals_.data(), step.data());
    double z = 0;
    if (!target_.empty()) {
      find_covariance();
      const double multiplier = dot(step.data(), covariance_.data(), size) / variance_;
      add_multiple(step.data(), -multiplier, target_.data(), size);
      z = multiplier * std::sqrt(variance_);
    }
    if (is_settled) return z;
    const Vector gradient = step;
    information_.solve(step);
    if (!target_.empty()) {
      add_multiple(step.data(), -dot(step.data(), target_.data(), size) / variance_,
                   covariance_.data(), size);
    }
    double share = safe_share(step);
    if (largest_rise_ < kUnseenStep && !target_.empty()) return z;
    // One more pass follows, so that the statistic is that of the settled fit.
    const double fall = dot(gradient.data(), step.data(), size);
    is_settled =
        fall / roughness_ < (count > kCreepingSteps ? kNegligible : kSettled) * (1 + z * z);
    if (fall > kSure && largest_rise_ > kShortStep) {
      const double before = deviance(0);
      for (int k = 0; k < kMostHalvings && !(deviance(share) <= before); ++k) share /= 2;
    }
    take(step, share);
  }
  throw ConvergenceError("the fit of the counts did not converge");
}

}  // namespace priorci::score
