// Sums of many values, right to the last bit or so, and therefore the same in any order.
#pragma once

#include <cstddef>

namespace priorci {

// Computes each group's mean, and each value's deviation from it. A large common offset costs the
// deviations no digits. `groups` run from 0 to group_count - 1, and each must occur.
void group_means(const double* values, const std::ptrdiff_t* groups, std::size_t count,
                 std::size_t group_count, double* means, double* deviations);

// Returns the root of the sum of squares, without overflow or underflow.
double norm(const double* values, std::size_t count);

}  // namespace priorci
