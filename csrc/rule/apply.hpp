// Intervals from a rule and data.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rule/rule.hpp"
#include "simd/routines.hpp"

namespace priorci {

// It points into the rule.
simd::RuleForm form_of(const Rule& rule);

// Fills the outputs that are not null. An experiment with a NaN or an infinity gives NaNs; a sigma
// that is not positive is refused. Returns a fingerprint of the inputs. Up to 16384 experiments
// run on the calling thread and allocate nothing.
std::uint64_t apply(const Rule& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs);

// The same where each interval has its own rule.
std::uint64_t apply(const simd::Targets& targets, const simd::SharedCovariance& shared,
                    const simd::Experiments& experiments, const simd::OwnOutputs& outputs);

// The same where each row has its own covariance. The outputs are right only if `missing`, the
// stretches that the table lacks and some row needs, comes back empty.
std::uint64_t apply(const simd::Targets& targets, const simd::RowCovariances& covariances,
                    const simd::Experiments& experiments, const simd::OwnOutputs& outputs,
                    std::vector<int>& missing);

}  // namespace priorci
