// The paper's Theorem 1 by nested adaptive quadrature, with no table and no vector code. It is
// slow, and it is what the tables and the fast path are checked against.
#pragma once

#include "kernel/loadings.hpp"
#include "rule/rule.hpp"

namespace priorci {

// K(S, delta). Each doubling of the cells past two nests one more integral.
double direct_kernel(const Loadings& loadings, double half_width, double delta, double tolerance);

double direct_coverage(const Rule& rule, double gamma, double tolerance);

}  // namespace priorci
