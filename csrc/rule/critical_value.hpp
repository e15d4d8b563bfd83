#pragma once

#include <cstddef>

namespace priorci {

// The studentized maximum modulus quantile: the d with E[(2 Phi(dW) - 1)^N] = confidence.
double critical_value(std::size_t intervals, double df, double confidence);

// The paper's d-tilde (Remark 5.3), for four equal cells fitted without their interaction.
// `df` is that of the full model.
double restricted_critical_value(double df, double confidence);

}  // namespace priorci
