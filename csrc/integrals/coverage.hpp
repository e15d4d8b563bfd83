// The coverage probability, and a contrast's chance of missing on one side.
#pragma once

#include <cstddef>

#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci {

// Computes the coverage less the nominal confidence at each gamma, within `tolerance`.
void coverage_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                     const Results& out);

// Computes, at each gamma, how far the chance that a contrast's interval lies above the truth is
// below its nominal value, which is (1 - confidence) / 2.
void one_sided_margin(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                      const Results& out);

// Throws for the cube's rule, since power and one-sided errors are defined only for one interval.
void require_contrast(const Rule& rule);

// Builds now the tables that the coverage and the volume would otherwise build when first called.
void prepare_tables(const Rule& rule);

}  // namespace priorci
