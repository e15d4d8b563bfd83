// Every path of the core, for the sanitizers to watch, each against a second way to the answer.
#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "check.hpp"
#include "direct.hpp"
#include "integrals/coverage.hpp"
#include "integrals/over_gamma.hpp"
#include "integrals/power.hpp"
#include "integrals/volume.hpp"
#include "interval.hpp"
#include "plan/plan.hpp"
#include "rule/apply.hpp"
#include "rule/moments.hpp"
#include "rule/problem.hpp"
#include "search/binding_rows.hpp"
#include "search/margin.hpp"
#include "window/window.hpp"

namespace {

using namespace priorci;
using Values = std::vector<double>;
using SharedProblem = std::shared_ptr<const Problem>;

SharedProblem cells(const Values& counts, double df, double confidence) {
  double total = 0;
  for (double n : counts) total += 1 / n;
  Values loadings, scales;
  for (double n : counts) {
    scales.push_back(1 / std::sqrt(n));
    loadings.push_back(scales.back() / std::sqrt(total) * (scales.size() % 2 ? 1 : -1));
  }
  return std::make_shared<const Problem>(loadings, scales, df, confidence);
}

// `nudge` is added to s(0).
Rule make_rule(const SharedProblem& problem, std::size_t count, double nudge = 0) {
  Values knots, b, s;
  const double d = problem->critical_value();
  for (std::size_t i = 0; i < count; ++i) {
    const double u = static_cast<double>(i) / static_cast<double>(count - 1);
    knots.push_back(7 * u);
    b.push_back(0.3 * d * u * (1 - u));
    s.push_back(d * (1 + (1 - u) * (0.4 * u - 0.15)) + (i == 0 ? nudge : 0));
  }
  return Rule::from_knots(problem, knots, b, s);
}

void check_derivatives(const SharedProblem& problem, std::size_t knots) {
  const Rule rule = make_rule(problem, knots);
  const search::KnotBasis basis(rule.breaks());
  const std::size_t count = 67, stride = rule.pieces() * kMoments, s_at_0 = knots - 2;
  Values gamma(count), excess(count), moments(count * stride);
  Values gradient(basis.size()), hessian(basis.size() * basis.size());
  for (std::size_t i = 0; i < count; ++i) gamma[i] = 0.2 * static_cast<double>(i);
  coverage_excess(rule, gamma.data(), count, 1e-8, {excess.data(), moments.data()});
  basis.gradient(&moments[stride], gradient.data());

  const double step = 1e-3 * problem->critical_value();
  const Rule wider = make_rule(problem, knots, step), narrower = make_rule(problem, knots, -step);
  double ahead, behind, alone;
  coverage_excess(wider, &gamma[1], 1, 1e-9, {&ahead});
  coverage_excess(narrower, &gamma[1], 1, 1e-9, {&behind});
  coverage_excess(rule, &gamma[1], 1, 1e-8, {&alone});
  CHECK(alone == excess[1]);
  CHECK(std::abs(gradient[s_at_0] * 2 * step - (ahead - behind)) < 2e-8);

  const double value = criterion(rule, 0.1, moments.data());
  basis.hessian(moments.data(), hessian.data());
  const double bend = criterion(wider, 0.1) - 2 * value + criterion(narrower, 0.1);
  CHECK(std::abs(hessian[s_at_0 * (basis.size() + 1)] * step * step - bend) < 1e-8);

  double volume;
  scaled_volume(rule, &gamma[0], 1, &volume);
  CHECK(std::abs(volume - 1 - criterion(rule, 0)) < 1e-8);
}

void check_apply(const Rule& rule, std::size_t count) {
  const Problem& problem = rule.problem();
  const std::size_t n = problem.intervals();
  Values estimates(count * problem.estimates()), sigma(count, 0.8), statistic(count);
  Values low(count * n), high(count * n), center(count * n), half(count * n);
  for (std::size_t i = 0; i < estimates.size(); ++i) estimates[i] = 3 * std::sin(1.0 * i * i);
  estimates[0] = NAN;
  apply(rule.form(), {estimates.data(), sigma.data(), 1, count},
        {low.data(), high.data(), center.data(), half.data(), statistic.data()});
  CHECK(std::isnan(low[0]));

  // The vector loops against the plain formula.
  Values loadings(n);
  double squares = 0, worst = 0;
  for (std::size_t i = 0; i < n; ++i) squares += problem.scales()[i] * problem.scales()[i];
  for (std::size_t i = 0; i < n; ++i) {
    loadings[i] = std::copysign(problem.scales()[i] / std::sqrt(squares), problem.shifts()[i]);
  }
  for (std::size_t row = 1; row < count; ++row) {
    const double* values = &estimates[row * problem.estimates()];
    double tau = 0;
    for (std::size_t i = 0; i < n; ++i) tau += loadings[i] * values[i] / problem.scales()[i];
    const double x = (n == 1 ? values[1] / problem.scales()[1] : tau) / 0.8;
    for (std::size_t i = 0; i < n; ++i) {
      const double relative = loadings[i] * std::sqrt(static_cast<double>(n));
      const Range ends = interval(rule, values[i], 0.8 * problem.scales()[i], relative, x);
      const double miss =
          std::abs(low[row * n + i] - ends.low) + std::abs(high[row * n + i] - ends.high);
      if (!(miss / ends.width() <= worst)) worst = miss / ends.width();
    }
  }
  CHECK(worst < 1e-11);
}

// Independent coefficients (theta, u), with the belief that theta + u = 0.
void check_own_rules(const Rule& rule, std::size_t count) {
  const double target[] = {1, 0}, prior[] = {1, 1}, zero = 0, one = 1, rho = std::sqrt(0.5);
  const double statistics[] = {rho, rho};
  Values estimates(2 * count), errors(2 * count, 1), matrices(4 * count), low(count), x(count);
  for (std::size_t i = 0; i < 2 * count; ++i) estimates[i] = 5 * std::sin(1.0 * i * i);
  for (std::size_t i = 0; i < count; ++i) matrices[4 * i] = matrices[4 * i + 3] = 1;
  const simd::Experiments rows{estimates.data(), &one, 0, count};
  simd::Outputs out{};
  out.low = low.data(), out.statistic = x.data();
  const double theta = estimates[2 * count - 2], t = rho * (theta + estimates.back());

  const double d = rule.problem().critical_value(), df = rule.problem().df();
  const auto plan_with = [&](std::shared_ptr<const ContrastRule> own) {
    Plan plan;
    plan.coefficients = 2, plan.intervals = 1, plan.targets = {target, target + 2};
    plan.rules =
        std::make_shared<const Rules>(std::vector<Rules::Member>{{std::move(own), nullptr}});
    return plan;
  };
  const Splines splines{d, rule.breaks(), rule.b_coefficients(), rule.s_coefficients()};
  Plan plan = plan_with(std::make_shared<const SplineRule>(splines, rho, df));
  plan.statistics = {statistics, statistics + 2}, plan.offsets = {zero}, plan.errors = {one},
  plan.rho = {rho};
  plan.apply(rows, {}, out);
  CHECK(std::abs(low.back() - interval(rule, theta, 1, 1, t).low) < 1e-9);

  // One stretch of one piece, on which b is 0 and s is 1.5. A table whose s is 0 is refused.
  Values cubics(TableRule::kTerms);
  const auto table = [&] {
    return std::make_shared<const TableRule>(df, 2, Values{0, 100}, Values{0.5, 0.9}, cubics);
  };
  try {
    CHECK(table() == nullptr);
  } catch (const std::invalid_argument&) {
    cubics[2 * kCubicOrder] = 1.5;
  }
  plan = plan_with(table());
  plan.restrictions = {prior, prior + 2}, plan.believed = {zero};
  for (const bool is_matrix : {false, true}) {
    plan.apply(rows, {is_matrix ? matrices.data() : errors.data(), is_matrix}, out);
    CHECK(std::abs(low.back() - theta + 1.5) + std::abs(x.back() - t) < 1e-9);
  }
}

// With no effect, the power is the chance of a miss.
void check_power(const Rule& rule) {
  const double gamma[] = {1.7, -1.7};
  double covered, tails[2];
  coverage(rule, gamma, 1, 1e-9, &covered);
  one_sided_error(rule, gamma, 2, tails);
  CHECK(std::abs(tails[0] + tails[1] + covered - 1) < 1e-8);
  CHECK(std::abs(power(rule, 0, gamma[0]) + covered - 1) < 1e-7);
  CHECK(max_one_sided_error(rule) >= std::max(tails[0], tails[1]));
}

// The direct integrals use no table and no vector code.
void check_tables(const Values& counts) {
  const SharedProblem problem = cells(counts, 4, 0.95);
  const Kernel& kernel = problem->kernel();
  for (int i = 0; i < 12; ++i) {
    const double half_width = 0.05 + 0.83 * i, delta = half_width * std::fmod(0.7 * i, 2);
    const double expected = direct_kernel(kernel.loadings(), half_width, delta, 1e-12);
    CHECK(std::abs(kernel(half_width, delta, 1e-8) - expected) < 5e-11);
  }
}

void check_coverage(const Rule& rule, double gamma, double tolerance, double direct_tolerance) {
  double fast;
  coverage(rule, &gamma, 1, tolerance, &fast);
  CHECK(std::abs(fast - direct_coverage(rule, gamma, direct_tolerance)) < tolerance);
}

void check_binding_rows() {
  const double h = std::sqrt(0.5);
  auto rows = search::binding_rows({0, 1}, {0, 1, -h, h, h, h}, {-0.1, -0.2 * h, -0.2 * h});
  std::sort(rows.begin(), rows.end());
  CHECK(rows == std::vector<std::size_t>({1, 2}));
}

void check_that_hazards_cannot_overflow() {
  Hazards hazards;
  bool refused = false;
  try {
    for (int i = 0; i <= Hazards::kMost; ++i) hazards.add({0, 1}, 2, 0);
  } catch (const std::logic_error&) {
    refused = true;
  }
  CHECK(refused && hazards.count == Hazards::kMost);
}

}  // namespace

int main() {
  const auto contrast = [](double rho, double df) {
    return std::make_shared<const Problem>(Values{rho}, Values{1, 2}, df, 0.95);
  };
  Values many(32, 2);
  many[0] = 1;
  for (const SharedProblem& problem :
       {cells({2, 2, 2, 2}, 4, 0.95), cells({1, 1000, 1000, 1000}, INFINITY, 0.5),
        cells({1, 2, 3, 4, 5, 6, 7, 8}, 1.5, 0.9999), cells(Values(16, 3), 1e6, 0.9),
        cells(many, 31, 0.95), contrast(0.7, 8), contrast(-0.999, INFINITY)}) {
    check_derivatives(problem, 5);
    check_apply(make_rule(problem, 5), 16384 + 19);
    check_apply(make_rule(problem, 60), 3);
  }
  for (const SharedProblem& problem : {cells({2, 3, 4, 9}, INFINITY, 0.95), contrast(0.9, 1)}) {
    const Rule rule = make_rule(problem, 25);
    const double gamma = 1.3;
    double fast;
    coverage(rule, &gamma, 1, 1e-10, &fast);
    CHECK(std::abs(fast - direct_coverage(rule, gamma, 1e-10)) < 2e-10);
  }
  for (const Values& counts : {Values{4, 4, 6, 5}, Values{1, 1000, 1000, 1000},
                               Values{1, 1, 1e6, 1e6}, Values{1, 2, 3, 4, 5, 6, 7, 90}}) {
    check_tables(counts);
  }
  check_coverage(make_rule(cells({2, 3, 4, 9}, INFINITY, 0.95), 6), 1.7, 1e-12, 3e-13);
  check_coverage(make_rule(contrast(0.8, 5), 6), 1.7, 1e-12, 3e-13);
  check_coverage(make_rule(cells({2, 2, 2, 2}, 4, 0.95), 6), 2.5, 1e-8, 1e-9);
  for (const std::size_t count : {1, 16384 + 19})
    check_own_rules(make_rule(contrast(0.7, 8), 11), count);
  CHECK(simd::routines().apply(2) == nullptr && simd::routines().apply(64) == nullptr);
  check_power(make_rule(contrast(0.7, 8), 7));
  check_power(make_rule(contrast(-0.99, INFINITY), 7));
  check_binding_rows();
  check_that_hazards_cannot_overflow();
  CHECK(std::abs(restricted_critical_value(4, 0.95) - 3.526555) < 1e-6);  // the reference figure
  return report();
}
