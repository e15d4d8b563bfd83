// The factor kappa on the rule of an interval whose variance is estimated.
#pragma once

#include <cstddef>
#include <vector>

namespace priorci::batch {

// Computes the quantile of t on each of those df, which are at least 1, over the normal one that
// has the same tail. That is the item of `normal_values` at its place, or the first if `places` is
// null.
void fill_kappas(const std::vector<double>& normal_values, const int* places, const double* df,
                 std::size_t count, double* kappa);

}  // namespace priorci::batch
