// Intervals from a rule and data.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rule/rule.hpp"
#include "simd/routines.hpp"

namespace priorci {

// Computes those outputs that are not null, and returns a fingerprint of the inputs, by which a
// caller can tell if they change. An experiment with a NaN or an infinity gets NaNs, and a sigma
// that is not positive is refused. Up to 16384 experiments run on the calling thread and allocate
// no memory.
std::uint64_t apply(const simd::RuleForm& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs);

// Does the same where each interval has its own rule, and all the rows share one covariance.
std::uint64_t apply(const simd::Targets& targets, const simd::SharedCovariance& shared,
                    const simd::Experiments& experiments, const simd::Outputs& outputs);

// Does the same where each row has its own covariance.
std::uint64_t apply(const simd::Targets& targets, const simd::RowCovariances& covariances,
                    const simd::Experiments& experiments, const simd::Outputs& outputs);

// Computes the cell means of each of `count` responses, and the length of its residuals. That
// length is 0 for an exact fit. Both are NaN if one of the response's values is not finite.
void project(const simd::Projection& design, const double* responses, std::size_t count,
             double* means, double* residual_lengths);

}  // namespace priorci
