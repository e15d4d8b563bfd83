// Intervals from a rule and data.
#pragma once

#include <cstddef>
#include <cstdint>

#include "rule/rule.hpp"
#include "simd/routines.hpp"

namespace priorci {

// Names the first sigma that is not positive, whichever thread met one.
[[noreturn]] void refuse_sigma(const double* sigma, std::size_t stride, std::size_t count);

// Fills the outputs that are not null. An experiment with a NaN or an infinity gives NaNs; a sigma
// that is not positive is refused. Returns a fingerprint of the inputs. Up to 16384 experiments
// run on the calling thread and allocate nothing.
std::uint64_t apply(const Rule& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs);

}  // namespace priorci
