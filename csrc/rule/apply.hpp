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
std::uint64_t apply(const simd::RuleForm& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs);

// The same where each interval has its own rule.
std::uint64_t apply(const simd::Targets& targets, const simd::SharedCovariance& shared,
                    const simd::Experiments& experiments, const simd::Outputs& outputs);

// The same where each row has its own covariance. The outputs are right only if `missing`, the
// stretches that the table lacks and some row needs, comes back empty. It may be null for a
// table that lacks none. Only the interval's ends, centre and half-width need the table.
std::uint64_t apply(const simd::Targets& targets, const simd::RowCovariances& covariances,
                    const simd::Experiments& experiments, const simd::Outputs& outputs,
                    std::vector<int>* missing);

// The cell means of each of `count` responses, and the length of its residuals: 0 for an exact fit,
// and NaN, like the means, if a value is not finite.
void project(const simd::Projection& design, const double* responses, std::size_t count,
             double* means, double* residual_lengths);

}  // namespace priorci
