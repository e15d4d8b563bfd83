// The coverage probability, and a contrast's chance of missing on one side.
#pragma once

#include <cstddef>

#include "rule/moments.hpp"
#include "rule/rule.hpp"

namespace priorci {

// Coverage less the nominal confidence, each within `tolerance`.
void coverage_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                     const Results& out);

// Half of 1 less the confidence, less the chance that a contrast's interval is above the truth.
void one_sided_margin(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                      const Results& out);

// Refuses the cube, whose intervals have no one power and no one side.
void require_contrast(const Rule& rule);

// Builds now the tables that the coverage and the volume would otherwise build when first called.
void prepare_tables(const Rule& rule);

}  // namespace priorci
