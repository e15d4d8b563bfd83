#include "rule/apply.hpp"

#include <algorithm>
#include <atomic>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {
namespace {

constexpr std::size_t kBlock = 16384;  // rows of one task, if a row is little work

// Names the first that is not positive, whichever thread met one.
[[noreturn]] void refuse_sigma(const simd::Experiments& in) {
  require(in.sigma_stride != 0 && in.count > 1, "sigma must be positive, not ", *in.sigma);
  const double* first =
      std::find_if(in.sigma, in.sigma + in.count, [](double sigma) { return sigma <= 0; });
  throw std::invalid_argument(
      message("sigma must be positive, but is ", *first, " in row ", first - in.sigma,
              " of the batch (counting from 0, over all its axes): drop that row, or give it NaN"));
}

// Sums the fingerprints that loop(first, last) returns.
template <class Loop>
std::uint64_t in_blocks(const simd::Experiments& in, std::size_t size, const Loop& loop) {
  std::atomic<std::uint64_t> fingerprint{0};
  parallel_for((in.count + size - 1) / size, [&](std::size_t block) {
    const std::size_t first = block * size, last = std::min(in.count, first + size);
    for (std::size_t i = first; i < last; ++i) {
      if (in.sigma[i * in.sigma_stride] <= 0) refuse_sigma(in);
    }
    fingerprint += loop(first, last);
  });
  return fingerprint;
}

// Fewer rows if each is much work, so that the threads share it and Ctrl-C is seen.
std::size_t block_for(std::size_t work) {
  return std::clamp<std::size_t>(64 * kBlock / work, 8, kBlock);
}

}  // namespace

simd::RuleForm form_of(const Rule& rule) {
  const Problem& problem = rule.problem();
  return {static_cast<int>(problem.intervals()),
          static_cast<int>(rule.pieces()),
          static_cast<int>(rule.order()),
          problem.signs_cancel(),
          problem.critical_value(),
          rule.breaks().data(),
          rule.b_coefficients().data(),
          rule.s_coefficients().data(),
          problem.contrast().data(),
          problem.shifts().data(),
          problem.scales().data()};
}

std::uint64_t apply(const Rule& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs) {
  const simd::RuleForm form = form_of(rule);
  const simd::ApplyLoop loop = simd::routines().apply(form.intervals);
  require(loop != nullptr, "apply has no loop for ", form.intervals, " intervals");
  return in_blocks(experiments, kBlock, [&](std::size_t first, std::size_t last) {
    return loop(form, experiments, outputs, first, last);
  });
}

std::uint64_t apply(const simd::Targets& targets, const simd::SharedCovariance& shared,
                    const simd::Experiments& experiments, const simd::OwnOutputs& outputs) {
  const auto p = static_cast<std::size_t>(targets.coefficients);
  const auto loop = [&](std::size_t first, std::size_t last) {
    std::vector<double> scratch(simd::scratch_size(p, 0, false));
    return simd::routines().apply_shared(targets, shared, experiments, outputs, first, last,
                                         scratch.data());
  };
  return in_blocks(experiments, block_for(p * static_cast<std::size_t>(targets.count)), loop);
}

std::uint64_t apply(const simd::Targets& targets, const simd::RowCovariances& covariances,
                    const simd::Experiments& experiments, const simd::OwnOutputs& outputs,
                    std::vector<int>& missing) {
  const auto p = static_cast<std::size_t>(targets.coefficients),
             q = static_cast<std::size_t>(covariances.restrictions);
  std::vector<std::atomic<bool>> lacked(static_cast<std::size_t>(covariances.table.stretches));
  const auto loop = [&](std::size_t first, std::size_t last) {
    std::vector<double> scratch(simd::scratch_size(p, q, covariances.is_matrix));
    std::vector<unsigned char> own(lacked.size());
    const std::uint64_t fingerprint = simd::routines().apply_by_row(
        targets, covariances, experiments, outputs, first, last, scratch.data(), own.data());
    for (std::size_t i = 0; i < own.size(); ++i) {
      if (own[i]) lacked[i] = true;
    }
    return fingerprint;
  };
  const std::size_t vectors = p + q + static_cast<std::size_t>(targets.count);
  const std::uint64_t fingerprint =
      in_blocks(experiments, block_for(vectors * p * (covariances.is_matrix ? p : q)), loop);
  for (std::size_t i = 0; i < lacked.size(); ++i) {
    if (lacked[i]) missing.push_back(static_cast<int>(i));
  }
  return fingerprint;
}

}  // namespace priorci
