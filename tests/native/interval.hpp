// The interval itself, in plain scalar code. The loops in csrc/simd do the same for many
// experiments at once, and core.cpp holds them to this.
#pragma once

#include "rule/rule.hpp"

namespace priorci {

// With se = sigma-hat v, and x the t statistic of the belief (docs/method.md, "The model"):
//
//     estimate - se (rho / rho-bar) b(x)  +-  se s(|x|)
//
// `relative_loading` is rho / rho-bar. For a contrast that is the sign of rho.
inline Range interval(const Rule& rule, double estimate, double se, double relative_loading,
                      double x) {
  const double center = estimate - se * relative_loading * rule.b(x);
  const double half_width = se * rule.s(x);
  return {center - half_width, center + half_width};
}

}  // namespace priorci
