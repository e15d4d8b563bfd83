// Kappa, which scales a rule for sigma known to an interval's own df.
#pragma once

#include <cstddef>

namespace priorci::batch {

// Computes the t critical value over the normal one, for each df from 1 up.
void fill_kappas(double confidence, const double* df, std::size_t count, double* kappa);

}  // namespace priorci::batch
