// Gart and Nam's correction of a score statistic for its skewness (docs/method/counts.md).
#pragma once

#include <algorithm>
#include <cmath>

namespace priorci::score {

// Returns the corrected z. A skewness that is NaN, as where nothing varies, counts as 0.
inline double corrected(double z, double skewness) {
  if (std::isnan(skewness) || std::isinf(z)) return z;
  const double k = std::clamp(skewness, -1.0, 1.0) / 6;
  return 2 * (z + k) / (1 + std::sqrt(std::max(0.0, 1 + 4 * k * (z + k))));
}

}  // namespace priorci::score
