// The chance that a contrast's interval excludes zero (docs/method/contrasts.md, "Power and
// tails"). Effects are in standard errors.
#pragma once

#include "rule/rule.hpp"

namespace priorci {

// Returns the power against that effect, within 1e-9, when the belief is wrong by gamma.
double power(const Rule& rule, double effect, double gamma);

// Computes the same for each pair of an effect and a gamma, on all the threads. What depends only
// on the effect is shared by neighbouring pairs that have the same one.
void powers(const Rule& rule, const double* effects, const double* gamma, std::size_t count,
            double* out);

// Returns the least power against that effect, over gamma of both signs.
double least_power(const Rule& rule, double effect);

// Returns the positive effect against which the rule has that power, or 0 if no effect is needed.
double effect_for_power(const Rule& rule, double gamma, double power);

// Returns the same for the standard interval, which reaches d standard errors to each side.
double standard_effect(double df, double d, double power);

struct WorstEffect {
  double effect, gamma;
};

// Returns the largest effect_for_power over gamma of both signs, and where it occurs. If `known` is
// larger still it is returned instead, which lets the search stop early.
WorstEffect worst_effect(const Rule& rule, double power, WorstEffect known);

}  // namespace priorci
