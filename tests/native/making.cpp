// Making rules and plans through the C interface.
#include <priorci.h>

#include <cmath>
#include <cstring>
#include <initializer_list>
#include <thread>

#include "check.hpp"

namespace {

bool refused(priorci_status status, const char* cause) {
  return status == PRIORCI_INVALID_ARGUMENT && std::strstr(priorci_last_error(), cause);
}

void check_the_papers_rule() {
  const double loadings[] = {0.5, -0.5, -0.5, 0.5}, scales[] = {1, 1, 1, 1}, zero = 0;
  priorci_problem* problem;
  priorci_rule* rule;
  CHECK(priorci_problem_create(loadings, scales, 4, 4, 0.95, &problem) == PRIORCI_OK);
  CHECK(priorci_rule_optimize(problem, 0.08, INFINITY, &rule) == PRIORCI_OK);
  double coverage, gamma, volume;
  CHECK(priorci_rule_min_coverage(rule, &coverage, &gamma) == PRIORCI_OK);
  CHECK(std::abs(coverage - 0.95) < 1e-7);
  // The sample-size ratio of the independently computed optimum in tests/support/reference.py.
  CHECK(priorci_rule_scaled_volume(rule, &zero, 1, &volume) == PRIORCI_OK);
  CHECK(std::abs(std::sqrt(volume) - 0.837) < 1e-3);
  CHECK(refused(priorci_rule_min_coverage(rule, nullptr, &gamma), "coverage"));
  CHECK(refused(priorci_rule_min_coverage(nullptr, &coverage, &gamma), "rule"));
  priorci_rule_destroy(rule);

  for (const double lam : {-1.0, double{NAN}, double{INFINITY}}) {
    CHECK(refused(priorci_rule_optimize(problem, lam, 0.1, &rule), "lam") && !rule);
  }
  for (const double max_loss : {0.0, -1.0, 2.0, double{NAN}}) {
    CHECK(refused(priorci_rule_optimize(problem, 0.02, max_loss, &rule), "max_loss") && !rule);
  }
  CHECK(refused(priorci_rule_optimize(nullptr, 0.02, 0.1, &rule), "problem"));
  priorci_problem_destroy(problem);
}

const double kTargets[] = {1, 0, 1, 1}, kRestriction[] = {1, -1}, kCovariance[] = {4, 0, 0, 4};

// With equal variances the first estimate has rho = 1/sqrt(2), and their sum has rho = 0.
void check_a_plan() {
  priorci_plan* plan;
  CHECK(priorci_plan_create(kTargets, 2, kRestriction, nullptr, 1, 2, kCovariance, INFINITY, 0.95,
                            0.1, &plan) == PRIORCI_OK);
  double rho, if_right, at_worst;
  CHECK(priorci_plan_price(plan, 0, &rho, &if_right, &at_worst) == PRIORCI_OK);
  CHECK(std::abs(rho - std::sqrt(0.5)) < 1e-9 && if_right < 0.85 && at_worst < 1.1 + 1e-7);
  CHECK(priorci_plan_price(plan, 1, &rho, &if_right, &at_worst) == PRIORCI_OK);
  CHECK(rho == 0 && std::abs(if_right - 1) < 1e-12 && std::abs(at_worst - 1) < 1e-12);
  CHECK(refused(priorci_plan_price(plan, 2, &rho, &if_right, &at_worst), "interval"));

  // Data that refute the belief get the normal interval, and its p-value.
  const double estimates[] = {2, 1000}, sigma = 1;
  double low[2], high[2], p[2];
  CHECK(priorci_plan_apply(plan, estimates, &sigma, 1, low, high) == PRIORCI_OK);
  CHECK(std::abs(high[0] - 2 - 2 * 1.959963984540) < 1e-9);
  CHECK(priorci_plan_p_values(plan, estimates, PRIORCI_SIGMA, &sigma, 1, p) == PRIORCI_OK);
  CHECK(std::abs(p[0] - std::erfc(std::sqrt(0.5))) < 1e-9);
  priorci_plan_destroy(plan);
}

// Two independent estimates, whose standard critical value is Sidak's, 2.236477.
void check_a_family() {
  const double targets[] = {1, 0, 0, 1}, estimates[] = {2, 1000}, agreeing[] = {2, 2}, sigma = 1;
  priorci_options options = priorci_default_options();
  options.simultaneous = 1;
  priorci_plan* plan;
  CHECK(priorci_plan_make(targets, 2, kRestriction, nullptr, 1, 2, kCovariance, &options, &plan) ==
        PRIORCI_OK);
  double low[2], high[2], p[2], rho, if_right, at_worst;
  CHECK(priorci_plan_apply(plan, estimates, &sigma, 1, low, high) == PRIORCI_OK);
  CHECK(high[0] - 2 > 2 * 2.236477 && high[0] - 2 < 2 * 2.241403);  // The second is Bonferroni's.
  CHECK(priorci_plan_apply(plan, agreeing, &sigma, 1, low, high) == PRIORCI_OK &&
        high[0] - 2 < 2 * 2.1);
  const double at_the_end[] = {2 - low[0], 2 - low[0]};
  CHECK(priorci_plan_p_values(plan, at_the_end, PRIORCI_SIGMA, &sigma, 1, p) == PRIORCI_OK);
  CHECK(std::abs(p[0] - 0.05) < 1e-9);
  CHECK(priorci_plan_price(plan, 0, &rho, &if_right, &at_worst) == PRIORCI_OK && if_right < 0.9 &&
        at_worst <= 1.1);
  priorci_plan_destroy(plan);

  CHECK(
      refused(priorci_plan_make(targets, 2, kRestriction, nullptr, 1, 2, nullptr, &options, &plan),
              "covariance"));
  options.size = 0;
  CHECK(refused(
      priorci_plan_make(targets, 2, kRestriction, nullptr, 1, 2, kCovariance, &options, &plan),
      "priorci_default_options"));
  const double se[] = {2, 2};
  CHECK(priorci_plan_make(targets, 2, kRestriction, nullptr, 1, 2, nullptr, nullptr, &plan) ==
        PRIORCI_OK);
  CHECK(priorci_plan_apply_se(plan, estimates, se, 1, low, high) == PRIORCI_OK);
  CHECK(std::abs(high[0] - 2 - 2 * 1.959963984540) < 1e-9);
  priorci_plan_destroy(plan);
}

// All pairs of three, with a belief that says nothing of them. Tukey's value on 10 df is 2.741295.
void check_a_standard_family() {
  const double pairs[] = {1, -1, 0, 1, 0, -1, 0, 1, -1}, total[] = {1, 1, 1};
  const double half[] = {0.5, 0, 0, 0, 0.5, 0, 0, 0, 0.5}, estimates[] = {2.741295, 0, 0},
               sigma = 1;
  priorci_options options = priorci_default_options();
  options.simultaneous = 1, options.df = 10;
  priorci_plan* plan;
  CHECK(priorci_plan_make(pairs, 3, total, nullptr, 1, 3, half, &options, &plan) == PRIORCI_OK);
  double low[3], high[3], p[3];
  CHECK(priorci_plan_apply(plan, estimates, &sigma, 1, low, high) == PRIORCI_OK);
  CHECK(high[2] > 2.741295 && high[2] < 1.003 * 2.741295);
  CHECK(priorci_plan_p_values(plan, estimates, PRIORCI_SIGMA, &sigma, 1, p) == PRIORCI_OK);
  CHECK(p[0] > 0.05 && p[0] < 0.051 && p[2] > 0.999);
  priorci_plan_destroy(plan);
}

void check_bad_plans() {
  priorci_plan* plan;
  const auto create = [&](const double* targets, const double* covariance, double df,
                          double confidence, double max_loss) {
    return priorci_plan_create(targets, 1, kRestriction, nullptr, 1, 2, covariance, df, confidence,
                               max_loss, &plan);
  };
  const double asymmetric[] = {1, 0.5, 0, 1}, negative[] = {1, 2, 2, 1}, missing[] = {NAN, 1};
  CHECK(refused(create(kTargets, asymmetric, 5, 0.95, 0.1), "covariance") && !plan);
  CHECK(refused(create(kTargets, negative, 5, 0.95, 0.1), "covariance"));
  CHECK(refused(create(kTargets, nullptr, 5, 0.95, 0.1), "covariance"));
  CHECK(refused(create(missing, kCovariance, 5, 0.95, 0.1), "target"));
  CHECK(refused(create(kTargets, kCovariance, 0.5, 0.95, 0.1), "df"));
  for (const double confidence : {95.0, 0.99999, 0.05, double{NAN}}) {
    CHECK(refused(create(kTargets, kCovariance, 5, confidence, 0.1), "confidence"));
  }
  CHECK(refused(create(kTargets, kCovariance, 5, 0.95, 0), "max_loss"));
}

// With two equal estimates the belief holds, so each interval is inside the standard one.
void check_groups() {
  const double estimates[] = {1, NAN, 1}, se[] = {2, 1, 2};
  double low[3], high[3], p[3];
  priorci_options options = priorci_default_options();
  CHECK(priorci_groups(estimates, se, 3, &options, low, high, p) == PRIORCI_OK);
  CHECK(std::isnan(low[1]) && std::isnan(p[1]) && low[0] == low[2]);
  CHECK(high[0] < 1 + 2 * 1.96 && std::abs(low[0] + high[0] - 2) < 1e-9 && p[0] > 0.05);
  options.simultaneous = 1;
  CHECK(priorci_groups(estimates, se, 1, &options, low, high, nullptr) == PRIORCI_OK);
  CHECK(std::abs(high[0] - 1 - 2 * 1.959963985) < 1e-8);  // A group that is alone is standard.
  CHECK(priorci_groups(nullptr, nullptr, 0, &options, nullptr, nullptr, nullptr) == PRIORCI_OK);
  CHECK(refused(priorci_groups(estimates, nullptr, 3, nullptr, low, high, p), "se"));
  options.confidence = 95;
  CHECK(refused(priorci_groups(estimates, se, 3, &options, low, high, p), "confidence"));
}

}  // namespace

int main() {
  check_groups();
  check_the_papers_rule();
  check_bad_plans();
  check_a_family();
  check_a_standard_family();
  std::thread other(check_a_plan);
  check_a_plan();
  other.join();
  return report();
}
