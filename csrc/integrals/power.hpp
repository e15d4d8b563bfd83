// The chance that a contrast's interval excludes zero (docs/method.md, "Power and tails").
// Effects are in standard errors.
#pragma once

#include "rule/rule.hpp"

namespace priorci {

// Within 1e-9.
double power(const Rule& rule, double effect, double gamma);

// The positive effect that has that power, or 0 if no effect is needed.
double effect_for_power(const Rule& rule, double gamma, double power);

// The same for the interval of d standard errors on each side.
double standard_effect(double df, double d, double power);

struct WorstEffect {
  double effect, gamma;
};

// The largest effect_for_power over gamma of both signs, or `known` if that is larger still.
WorstEffect worst_effect(const Rule& rule, double power, WorstEffect known);

}  // namespace priorci
