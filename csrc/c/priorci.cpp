#include "priorci.h"

#include <cstdio>
#include <memory>
#include <vector>

#include "c/guard.hpp"
#include "integrals/coverage.hpp"
#include "integrals/over_gamma.hpp"
#include "rule/apply.hpp"

struct priorci_problem {
  std::shared_ptr<const priorci::Problem> core;
};

struct priorci_rule {
  priorci::Rule core;
};

namespace {

using namespace priorci::c;
using priorci::require;

thread_local char last_error[512];

std::vector<double> copy(const double* values, std::size_t count, std::size_t most,
                         const char* name) {
  require(count <= most, "there may be at most ", most, " ", name, ", not ", count);
  return {given(values, name), values + (values ? count : 0)};
}

}  // namespace

priorci_status priorci::c::fail(priorci_status status, const char* text) noexcept {
  std::snprintf(last_error, sizeof last_error, "%s", text);
  return status;
}

const char* priorci_version(void) { return PRIORCI_VERSION_TEXT; }

const char* priorci_last_error(void) { return last_error; }

priorci_status priorci_problem_create(const double* loadings, const double* scales, size_t count,
                                      double df, double confidence, priorci_problem** problem) {
  return guarded([&] {
    *given(problem, "problem") = nullptr;
    const auto rho = copy(loadings, count, priorci::limits::kCells, "loadings");
    const auto v = copy(scales, count == 1 ? 2 : count, priorci::limits::kCells, "scales");
    *problem =
        new priorci_problem{std::make_shared<const priorci::Problem>(rho, v, df, confidence)};
  });
}

void priorci_problem_destroy(priorci_problem* problem) { delete problem; }

priorci_status priorci_problem_critical_value(const priorci_problem* problem,
                                              double* critical_value) {
  return guarded([&] {
    *given(critical_value, "critical_value") = given(problem, "problem")->core->critical_value();
  });
}

priorci_status priorci_rule_create(const priorci_problem* problem, const double* knots,
                                   const double* b, const double* s, size_t count,
                                   priorci_rule** rule) {
  return guarded([&] {
    *given(rule, "rule") = nullptr;
    constexpr std::size_t kMost = priorci::limits::kKnots;
    const auto x = copy(knots, count, kMost, "knots");
    auto made = priorci::Rule::from_knots(given(problem, "problem")->core, x,
                                          copy(b, count, kMost, "b"), copy(s, count, kMost, "s"));
    priorci::prepare_tables(made);
    *rule = new priorci_rule{std::move(made)};
  });
}

void priorci_rule_destroy(priorci_rule* rule) { delete rule; }

priorci_status priorci_rule_coverage(const priorci_rule* rule, const double* gamma, size_t count,
                                     double tolerance, double* coverage) {
  return guarded([&] {
    priorci::coverage(given(rule, "rule")->core, array(gamma, count, "gamma"), count, tolerance,
                      array(coverage, count, "coverage"));
  });
}

priorci_status priorci_rule_scaled_volume(const priorci_rule* rule, const double* gamma,
                                          size_t count, double* volume) {
  return guarded([&] {
    priorci::scaled_volume(given(rule, "rule")->core, array(gamma, count, "gamma"), count,
                           array(volume, count, "volume"));
  });
}

priorci_status priorci_rule_apply(const priorci_rule* rule, const double* estimates,
                                  const double* sigma, size_t count, double* low, double* high) {
  return guarded([&] {
    priorci::apply(priorci::form_of(given(rule, "rule")->core),
                   {array(estimates, count, "estimates"), array(sigma, count, "sigma"), 1, count},
                   {array(low, count, "low"), array(high, count, "high")});
  });
}
