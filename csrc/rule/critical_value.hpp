#pragma once

#include <cstddef>

namespace priorci {

// The chance that some of that many independent estimates is over `half_width` estimated standard
// errors from the truth: 1 - E[(2 Phi(dW) - 1)^N].
double miss_probability(std::size_t intervals, double df, double half_width);

// The studentized maximum modulus quantile: where that chance is 1 - confidence.
double critical_value(std::size_t intervals, double df, double confidence);

// The paper's d-tilde (Remark 5.3), for four equal cells fitted without their interaction.
// `df` is that of the full model.
double restricted_critical_value(double df, double confidence);

}  // namespace priorci
