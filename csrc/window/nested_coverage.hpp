// The paper's Theorem 1(a), as a double integral over the kernel. It gives the cube's coverage, and
// is the independent check of a contrast's line integral.
#pragma once

#include <cstddef>

#include "rule/rule.hpp"
#include "window/window.hpp"

namespace priorci {

// Computes the coverage less the nominal confidence at each gamma, within `tolerance`. The error of
// the cube's derivatives is about `tolerance` over the rule's distance from the standard one.
void nested_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                   const Results& out);

// Returns a |gamma| past which the excess is far below the tolerance.
double coverage_reach(const Rule& rule, double tolerance);

// Builds now the tables that coverage would otherwise build when first called.
void prepare_coverage(const Rule& rule, double tolerance);

}  // namespace priorci
