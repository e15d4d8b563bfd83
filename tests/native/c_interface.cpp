// The C interface: reference values, silly inputs, threads and allocation.
#include <priorci.h>

#include <cmath>
#include <cstring>
#include <thread>
#include <vector>

#include "allocations.hpp"
#include "check.hpp"

namespace {

// The first of FIXED_RULES in tests/support/reference.py.
const double kLoadings[] = {0.5, -0.5, -0.5, 0.5}, kScales[] = {1, 1, 1, 1};
const double kKnots[] = {0, 1, 2, 3.5, 5, 6.5, 8}, kB[] = {0, 0.02, 0.12, 0.25, 0.2, 0.04, 0};
const double kS[] = {3.443, 3.803, 4.083, 4.203, 4.203, 4.043, 4.00304170716};
const double kGamma[] = {0, 3}, kCoverage[] = {0.9522040645, 0.9499511782};
const double kVolume[] = {0.7099666902, 1.0745165616};

bool refused(priorci_status status, const char* cause) {
  return status == PRIORCI_INVALID_ARGUMENT && std::strstr(priorci_last_error(), cause);
}

void check_values(const priorci_rule* rule, std::size_t count) {
  double coverage[2], volume[2], low[4], high[4];
  CHECK(priorci_rule_coverage(rule, kGamma, count, 1e-8, coverage) == PRIORCI_OK);
  CHECK(priorci_rule_scaled_volume(rule, kGamma, count, volume) == PRIORCI_OK);
  for (std::size_t i = 0; i < count; ++i) {
    CHECK(std::abs(coverage[i] - kCoverage[i]) < 1e-8);
    CHECK(std::abs(volume[i] - kVolume[i]) < 1e-8);
  }
  const double means[] = {4, 0, 0, 0}, sigma = 1;  // x = 2, which is a knot
  CHECK(priorci_rule_apply(rule, means, &sigma, 1, low, high) == PRIORCI_OK);
  CHECK(std::abs(low[0] - (4 - 0.12 - 4.083)) < 1e-12);
  CHECK(std::abs(high[1] - (0.12 + 4.083)) < 1e-12);
}

// With no negative loading, tau-hat is the plain sum: means of 10 give x = 40 / 2, far past r.
void check_signs_that_do_not_cancel() {
  const double loadings[] = {0.5, 0.5, 0.5, 0.5}, tens[] = {10, 10, 10, 10}, ones[] = {1, 1, 1, 1};
  priorci_problem* problem;
  priorci_rule* rule;
  double low[4], high[4];
  CHECK(priorci_problem_create(loadings, kScales, 4, 4, 0.95, &problem) == PRIORCI_OK);
  CHECK(priorci_rule_create(problem, kKnots, kB, kS, 7, &rule) == PRIORCI_OK);
  CHECK(priorci_rule_apply(rule, tens, ones, 1, low, high) == PRIORCI_OK);
  CHECK(std::abs(low[0] - (10 - kS[6])) < 1e-9);
  CHECK(priorci_rule_apply(rule, ones, ones, 1, low, high) == PRIORCI_OK);  // x = 2, a knot
  CHECK(std::abs(high[3] - (1 - kB[2] + kS[2])) < 1e-12);
  priorci_rule_destroy(rule);
  priorci_problem_destroy(problem);
}

void check_bad_problems() {
  priorci_problem* made = nullptr;
  const double nan = NAN, uneven[] = {1, 2, 1, 1}, short_of_one[] = {0.4, 0.4, 0.4, 0.4};
  CHECK(refused(priorci_problem_create(nullptr, kScales, 4, 4, 0.95, &made), "loadings"));
  CHECK(refused(priorci_problem_create(kLoadings, nullptr, 4, 4, 0.95, &made), "scales"));
  CHECK(refused(priorci_problem_create(kLoadings, kScales, 4, 4, 0.95, nullptr), "problem"));
  for (int count : {0, 2, 3, -1}) {
    CHECK(refused(priorci_problem_create(kLoadings, kScales, count, 4, 0.95, &made), "loading"));
  }
  CHECK(refused(priorci_problem_create(&nan, kScales, 1, 4, 0.95, &made), "loading"));
  CHECK(refused(priorci_problem_create(short_of_one, kScales, 4, 4, 0.95, &made), "sum to 1"));
  CHECK(refused(priorci_problem_create(kLoadings, uneven, 4, 4, 0.95, &made), "proportional"));
  CHECK(refused(priorci_problem_create(kLoadings, kScales, 4, nan, 0.95, &made), "df"));
  CHECK(refused(priorci_problem_create(kLoadings, kScales, 4, 4, 95, &made), "confidence"));
  CHECK(made == nullptr);
  priorci_problem_destroy(nullptr);
}

void check_bad_rules(const priorci_problem* problem) {
  priorci_rule* made = nullptr;
  double d;
  CHECK(refused(priorci_problem_critical_value(nullptr, &d), "problem"));
  CHECK(refused(priorci_problem_critical_value(problem, nullptr), "critical_value"));
  CHECK(refused(priorci_rule_create(nullptr, kKnots, kB, kS, 7, &made), "problem"));
  CHECK(refused(priorci_rule_create(problem, nullptr, kB, kS, 7, &made), "knots"));
  CHECK(refused(priorci_rule_create(problem, kKnots, nullptr, kS, 7, &made), "null"));
  CHECK(refused(priorci_rule_create(problem, kKnots, kB, nullptr, 7, &made), "null"));
  CHECK(refused(priorci_rule_create(problem, kKnots, kB, kS, 7, nullptr), "rule"));
  for (int count : {0, 1, 6, 10000000, -1}) {
    CHECK(refused(priorci_rule_create(problem, kKnots, kB, kS, count, &made), "knot"));
  }
  CHECK(made == nullptr);
  priorci_rule_destroy(nullptr);
}

void check_bad_calls(const priorci_rule* rule) {
  double out[4];
  const double negative = -1, odd[] = {NAN, INFINITY};
  CHECK(refused(priorci_rule_coverage(nullptr, kGamma, 1, 1e-8, out), "rule"));
  CHECK(refused(priorci_rule_coverage(rule, nullptr, 1, 1e-8, out), "gamma"));
  CHECK(refused(priorci_rule_coverage(rule, kGamma, 1, 1e-8, nullptr), "coverage"));
  CHECK(refused(priorci_rule_coverage(rule, kGamma, 1, NAN, out), "tol"));
  CHECK(refused(priorci_rule_coverage(rule, kGamma, -1, 1e-8, out), "count"));
  CHECK(priorci_rule_coverage(rule, kGamma, 1, 1e-30, out) == PRIORCI_NOT_CONVERGED);
  CHECK(priorci_rule_coverage(rule, nullptr, 0, 1e-8, nullptr) == PRIORCI_OK);
  CHECK(priorci_rule_coverage(rule, odd, 2, 1e-8, out) == PRIORCI_OK);
  CHECK(std::isnan(out[0]) && out[1] == 0.95);
  CHECK(refused(priorci_rule_scaled_volume(rule, kGamma, 1, nullptr), "volume"));
  CHECK(refused(priorci_rule_apply(rule, kScales, &negative, 1, out, out), "sigma"));
  CHECK(refused(priorci_rule_apply(rule, nullptr, kScales, 1, out, out), "estimates"));
  CHECK(refused(priorci_rule_apply(rule, kScales, kScales, 1, out, nullptr), "high"));
}

}  // namespace

int main() {
  priorci_problem* problem;
  priorci_rule* rule;
  CHECK(priorci_problem_create(kLoadings, kScales, 4, 4, 0.95, &problem) == PRIORCI_OK);
  CHECK(priorci_rule_create(problem, kKnots, kB, kS, 7, &rule) == PRIORCI_OK);
  check_signs_that_do_not_cancel();
  check_bad_problems();
  check_bad_rules(problem);
  priorci_problem_destroy(problem);

  const long before = allocations;
  check_values(rule, 1);
  CHECK(!kSeesAllocations || (before > 0 && allocations == before));

  std::vector<std::thread> threads;
  for (int i = 0; i < 6; ++i) {
    threads.emplace_back([rule] {
      CHECK(priorci_last_error()[0] == '\0');
      check_bad_calls(rule);
      for (int pass = 0; pass < 5; ++pass) check_values(rule, 2);
    });
  }
  for (std::thread& thread : threads) thread.join();
  priorci_rule_destroy(rule);
  return report();
}
