// The height b(x) + s(|x|) of the rule that a plan gives one of its intervals.
#pragma once

#include <cmath>
#include <cstddef>

#include "plan/plan.hpp"
#include "rule/edges.hpp"
#include "runtime/errors.hpp"

namespace priorci::score {

// Returns use(height), where height(x) is that function for any x. Only a table needs rho.
template <class Use>
auto with_height(const Plan& plan, std::size_t interval, double rho, const Use& use) {
  const auto use_edge = [&](const auto& edge) {
    Heights heights(edge);
    const double r = edge.knots()[edge.pieces()];
    return use([&](double x) { return std::abs(x) < r ? heights(x).t : edge.d(); });
  };
  if (plan.has_covariance()) return use_edge(RuleEdge{plan.own_rule(interval).first, rho});
  const simd::RhoTable table = plan.table();
  if (!(rho > table.edges[0] && rho <= table.edges[table.stretches])) {
    return use([&](double) { return table.critical_value; });
  }
  const int stretch = interval_of(rho, table.edges, table.stretches);
  require(table.places[stretch] >= 0, "the table has no rule yet for rho = ", rho);
  return use_edge(TableEdge{table, stretch, rho});
}

}  // namespace priorci::score
