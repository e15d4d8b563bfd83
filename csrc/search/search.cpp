#include "search/search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "integrals/volume.hpp"
#include "math/linear.hpp"
#include "math/normal.hpp"
#include "rule/moments.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci::search {
namespace {

// The search ends when the gain that remains, over 1 + lambda, is under this. That is beyond the
// sixth digit of a sample-size ratio.
constexpr double kSettled = 1e-6;
// A rough search ends when the gain that remains is under this share of the criterion.
constexpr double kRoughlySettled = 0.02;
// The search has stalled if this many steps gain nothing on as many before, and the criterion stays
// within kStalledRange, or within kNoisy times what the quadrature's tolerance is worth.
constexpr std::size_t kStallSteps = 8;
constexpr double kStalledRange = 5e-4, kNoisy = 4;
// It gives up after the solver fails so many times in a row. Each retry has more damping.
constexpr int kMostFailures = 8;

// The first rule is this many times as wide as the standard one. At the standard rule itself the
// integrand is zero, and the quadrature's mesh would not adapt.
constexpr double kFirstWidth = 1.01;

// Levenberg's damping, as a share of the gradient, shortens the steps where the quadratic model is
// poor. It is so far from the optimum, and is good at the optimum of a similar problem.
constexpr double kFirstDamping = 1, kWarmDamping = 1e-3;
constexpr double kEasing = 10;            // The damping is divided by this after a whole step.
constexpr double kStiffening = 4;         // It is multiplied by this after a shortened one.
constexpr double kLeastStiffened = 1e-2;  // Less than this would not shorten the next step.
constexpr double kFlattest = 1e-8;  // A smaller share of the largest eigenvalue is only noise.

// A step's programme is solved to this share of the expected gain, but never more finely than a
// hundredth of the gain at which the search ends.
constexpr double kAccuracyOfStep = 1e-4, kFinestAccuracy = 1e-8;

// The line search. Changes are in units of the critical value.
constexpr double kLongestChange = 0.5;   // A longer one could take s to zero.
constexpr double kTrustedChange = 0.05;  // Within this the quadratic model has always been good.
constexpr std::size_t kMemory = 4;       // A trial is compared with so many of the latest points.
constexpr double kPenalty = 1.5;  // Any factor over 1 on the multipliers' price makes it exact.
constexpr double kBacktrack = 3;
constexpr int kMostBacktracks = 12;  // The last trial is then under 1e-5 of the step.
constexpr double kMeritNoise = 1e-9;

// The coverage's tolerance on the way. It is kShareOfMiss times the chance of a miss times the
// expected gain, which counts as at most kCoarseGain.
constexpr double kShareOfMiss = 1e-3, kCoarseGain = 1e-2;
// The quadrature's error may move the criterion by this share of the gain, or else by kHarmless,
// which is about how far the two solvers' optima differ.
constexpr double kShareOfGain = 0.05, kHarmless = 1e-5;
constexpr double kFinestTolerance = 1e-11;  // A finer one needs many times the work.
constexpr double kMostLoosening = 10;       // from one step to the next
constexpr double kTightening = 4;  // after a failed last check, or when the search has stalled
// With many knots the coverage can ripple between a panel's nodes, where the fit does not show it.
// A curve that is this many allowances from the quadrature, on either side, has its panels halved.
constexpr double kAliased = 5;

double largest_size(const Values& values) {
  double largest = 0;
  for (double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

double least(const Values& values) { return *std::min_element(values.begin(), values.end()); }

// Returns the change of variables, as [variable][new variable], that turns the Hessian into the
// identity once its eigenvalues have been made positive and the damping has been added to them.
Values whitening_of(const Values& hessian, std::size_t size, double damping) {
  const Eigensystem eigen = symmetric_eigensystem(hessian, size);
  const double floor = kFlattest * largest_size(eigen.values);
  Values whitening(size * size);
  for (std::size_t k = 0; k < size; ++k) {
    const double scale = 1 / std::sqrt(std::max(std::abs(eigen.values[k]), floor) + damping);
    for (std::size_t i = 0; i < size; ++i) {
      whitening[i * size + k] = eigen.vectors[k * size + i] * scale;
    }
  }
  return whitening;
}

}  // namespace

Search::Search(Model model, Options options)
    : model_(std::move(model)), options_(std::move(options)), damping_(kFirstDamping) {
  Values x(model_.variables().size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = model_.is_width(i) ? kFirstWidth : 0;
  std::optional<Rule> rule = model_.rule(x);
  if (!rule) throw ConvergenceError("the search's first rule has an s that is not positive");
  point = model_.point(std::move(x), std::move(*rule), tolerance_for(kCoarseGain));
}

void Search::minimise(double lambda, double expected_gain, bool is_rough) {
  if (multipliers_.empty()) multipliers_ = first_multipliers(lambda);
  if (steps_ > 0) damping_ = std::min(damping_, kWarmDamping);
  history_.clear();
  double size = std::min(expected_gain, kFirstGain);
  int failures = 0;
  for (int attempt = 0; attempt < options_.most_steps; ++attempt) {
    check_interrupt();
    const Proposal proposal = propose(lambda, size);
    const bool has_failed = !proposal.failure.empty();
    if (has_failed) ++failures;
    if (!has_failed && proposal.step.price != 0) failures = 0;  // With no price, no row was bound.
    if (failures == kMostFailures) {
      throw ConvergenceError(options_.solver_name + " could not solve a step: " + proposal.failure);
    }
    size = proposal.size;
    const double remaining = size * std::max(1.0, damping_);  // A damped step understates it.
    multipliers_ = proposal.step.multipliers;
    if (advance(proposal, lambda, tolerance_for(size)) == 1 && !has_failed) {
      damping_ /= kEasing;
    } else {
      damping_ = std::max(damping_ * kStiffening, kLeastStiffened);
    }
    ++steps_;
    if (options_.after_each_step) options_.after_each_step(lambda);

    if (failures > 0) continue;  // Such a step may help, but its shortness proves nothing.
    if (is_rough && remaining < kRoughlySettled * std::abs(criterion_)) return;
    const bool has_settled = remaining < kSettled * (1 + lambda);
    const bool has_stalled = is_stalled(size, lambda);
    if ((has_settled || has_stalled) && passes_last_check()) return;
    if (has_stalled && has_settled) {
      // It is creeping along a curved constraint, just outside it.
      damping_ = std::max(damping_, kFirstDamping);
    } else if (has_stalled) {
      // It is crossing a constraint to and fro, on the quadrature's noise.
      final_tolerance_ /= kTightening;
    }
  }
  throw ConvergenceError(message("the optimisation did not converge in ", options_.most_steps,
                                 " steps; try fewer knots, a smaller r or a larger lam"));
}

double Search::lowest_coverage() const {
  const Margin& margin = *point->margins[0];
  return model_.problem().confidence() + least(margin.lows) - margin.slack;
}

// Returns a first guess at the multipliers. The coverage's are the criterion's own weights on
// gamma, scaled so that widening every interval neither helps nor harms. The cap has none.
std::vector<Multipliers> Search::first_multipliers(double lambda) const {
  const Curve& slopes = point->margins[0]->slopes;
  const std::size_t size = model_.variables().size();
  const Values gamma = slopes.nodes();
  Values weights, of_coverage(size);
  for (std::size_t i = 0; i < gamma.size(); ++i) {
    const std::size_t before = i > 0 ? i - 1 : i, after = std::min(i + 1, gamma.size() - 1);
    const double spacing = (gamma[after] - gamma[before]) / static_cast<double>(after - before);
    weights.push_back((lambda + normal_pdf(gamma[i])) * spacing);
    slopes.add_extras(gamma[i], weights.back(), of_coverage.data());
  }
  Values moments(point->rule.pieces() * kMoments), of_criterion(size);
  criterion(point->rule, lambda, moments.data());
  model_.variables().gradient(moments.data(), of_criterion.data());
  double cost = 0, benefit = 0;
  for (std::size_t i = 0; i < size; ++i) {
    if (!model_.is_width(i)) continue;
    cost += of_criterion[i];
    benefit += of_coverage[i];
  }
  for (double& weight : weights) weight *= cost / std::max(benefit, 1e-300);
  std::vector<Multipliers> multipliers(point->margins.size());
  multipliers[0] = {gamma, std::move(weights), {}};
  return multipliers;
}

// Returns the step that solves the quadratic programme at the current point.
Search::Proposal Search::propose(double lambda, double expected_gain) {
  Values moments(point->rule.pieces() * kMoments);
  criterion_ = criterion(point->rule, lambda, moments.data());
  Step step(model_.variables(), std::move(moments), point->margins, multipliers_);
  const std::size_t size = step.gradient.size();
  const Values whitening = whitening_of(step.hessian, size, damping_ * largest_size(step.gradient));
  step.pose(whitening.data());
  const double square_of_unit = step.unit * step.unit;
  const double accuracy = std::max(kAccuracyOfStep * expected_gain, kFinestAccuracy);
  Solution solution = solve_on_few_rows(step.programme, options_.solver, accuracy / square_of_unit);
  step.finish(solution.y.data(), solution.multipliers.data());

  Values change(size);
  for (std::size_t i = 0; i < size; ++i) {
    change[i] = dot(&whitening[i * size], solution.y.data(), size) * step.unit;
  }
  const double slope = dot(step.gradient.data(), change.data(), size);
  const double curvature = dot(solution.y.data(), solution.y.data(), size) * square_of_unit;
  return {std::move(step), std::move(change), std::max(std::abs(slope), curvature),
          std::move(solution.failure)};
}

// Moves along the step, shortening it until a trial is accepted, and returns the share taken.
//
// A point's merit is its criterion plus a penalty for breaking the constraints. The constraints are
// curved, so even a good step breaks them a little, and may raise the merit. A trial is therefore
// accepted if it beats the worst of the last few points, and not just the latest.
//
// After a change of lambda there are no earlier points, and the start breaks no constraint at all.
// That is too hard a test, so a short first step is then taken on trust.
double Search::advance(const Proposal& proposal, double lambda, double tolerance) {
  const std::shared_ptr<const Point> start = point;
  const Step& step = proposal.step;
  history_.push_back({criterion_, step.distance(start->margins)});
  const double price = kPenalty * step.price;
  double merit_to_beat = -HUGE_VAL;
  for (std::size_t k = history_.size() - std::min(history_.size(), kMemory); k < history_.size();
       ++k) {
    merit_to_beat = std::max(merit_to_beat, history_[k].criterion + price * history_[k].distance);
  }
  const double length = std::max(largest_size(proposal.change), 1e-300);
  if (steps_ > 0 && history_.size() == 1 && length < kTrustedChange) merit_to_beat = HUGE_VAL;
  if (history_.size() > 1) {
    // Far out the gradients vanish, so new noise there would look like a large violation.
    tolerance = std::min(tolerance, kMostLoosening * start->margins[0]->tolerance);
  }

  double share = std::min(1.0, kLongestChange / length);
  for (int backtracks = 0; backtracks < kMostBacktracks; ++backtracks, share /= kBacktrack) {
    Values x = start->x;
    add_multiple(x.data(), share, proposal.change.data(), x.size());
    std::optional<Rule> rule = model_.rule(x);
    if (!rule) continue;
    const double value = criterion(*rule, lambda);
    if (value > merit_to_beat + kMeritNoise) continue;  // The penalty could only add to it.
    auto trial = model_.point(std::move(x), std::move(*rule), tolerance, start.get());
    if (value + price * step.distance(trial->margins) <= merit_to_beat + kMeritNoise) {
      point = std::move(trial);
      criterion_ = value;
      return share;
    }
  }
  point = model_.point(start->x, start->rule, std::min(final_tolerance_, tolerance), start.get());
  return 0;
}

// Returns whether the steps only go to and fro, and the current point is the better end.
//
// With many cells and 1 or 2 df, a billionth of coverage is worth a ten-thousandth of the
// criterion. The quadrature cannot then tell the steps where the optimum lies.
bool Search::is_stalled(double size, double lambda) const {
  if (history_.size() < 2 * kStallSteps) return false;
  Values earlier, later;
  for (std::size_t k = history_.size() - kStallSteps; k < history_.size(); ++k) {
    earlier.push_back(history_[k - kStallSteps].criterion);
    later.push_back(history_[k].criterion);
  }
  Range range{later[0], later[0]};
  for (std::size_t k = 0; k < kStallSteps; ++k) {
    range.include(earlier[k]);
    range.include(later[k]);
  }
  const double noise = kNoisy * leverage() * point->margins[0]->tolerance;
  if (std::max(size, range.width()) > std::max(kStalledRange * (1 + lambda), noise)) return false;
  const bool has_improved = least(later) < least(earlier) - kSettled;
  return !has_improved && criterion_ <= later.back();
}

// Returns whether fresh quadrature at each curve's minima confirms that the constraints hold. If it
// does not, the next steps are made more accurate.
bool Search::passes_last_check() {
  for (const auto& margin : point->margins) {
    if (margin->tolerance > kTolerance || least(margin->lows) < -margin->allowance) return false;
  }
  for (std::size_t k = 0; k < point->margins.size(); ++k) {
    const Margin& margin = *point->margins[k];
    Values lows = model_.constraints[k]->integrated(point->rule, margin.minima);
    for (double& low : lows) low += margin.slack;
    Values differences = lows;
    add_multiple(differences.data(), -1, margin.lows.data(), lows.size());
    if (largest_size(differences) > kAliased * margin.allowance) {
      point = model_.point(point->x, point->rule, margin.tolerance, point.get(), true);
      return false;
    }
    if (least(lows) < -2 * margin.allowance) {  // The two may differ by the tolerance.
      final_tolerance_ /= kTightening;
      return false;
    }
  }
  return true;
}

// Returns the coverage's tolerance for a step that should gain so much. Early steps need less of
// the quadrature than the last ones do, and flat constraints need more.
double Search::tolerance_for(double gain) const {
  const double miss = 1 - model_.problem().confidence();
  const double early = std::min(gain, kCoarseGain) * kShareOfMiss * miss;
  const double harmless = std::max(kShareOfGain * gain, kHarmless) / leverage();
  return std::max(std::min(std::max(early, final_tolerance_), harmless), kFinestTolerance);
}

// Returns the factor by which an error in the coverage moves the criterion: the multipliers' sum.
double Search::leverage() const {
  if (multipliers_.empty()) return 1;
  const Values& weights = multipliers_[0].weight;
  return std::max(1.0, std::accumulate(weights.begin(), weights.end(), 0.0));
}

}  // namespace priorci::search
