#include "rule/apply.hpp"

#include <algorithm>
#include <atomic>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {

void refuse_sigma(const double* sigma, std::size_t stride, std::size_t count) {
  std::size_t first = 0;
  while (first + 1 < count && !(sigma[first * stride] <= 0)) ++first;
  require(stride != 0 && count > 1, "sigma must be positive, not ", *sigma);
  throw std::invalid_argument(
      message("sigma must be positive, but is ", sigma[first], " in row ", first,
              " of the batch (counting from 0, over all its axes): drop that row, or give it NaN"));
}

std::uint64_t apply(const Rule& rule, const simd::Experiments& experiments,
                    const simd::Outputs& outputs) {
  constexpr std::size_t kBlock = 16384;
  const Problem& problem = rule.problem();
  const simd::RuleForm form{static_cast<int>(problem.intervals()),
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
  const auto apply_block = simd::routines().apply(form.intervals);
  require(apply_block != nullptr, "apply has no loop for ", form.intervals, " intervals");
  std::atomic<std::uint64_t> fingerprint{0};
  parallel_for((experiments.count + kBlock - 1) / kBlock, [&](std::size_t block) {
    const std::size_t first = block * kBlock, last = std::min(experiments.count, first + kBlock);
    for (std::size_t i = first; i < last; ++i) {
      const double sigma = experiments.sigma[i * experiments.sigma_stride];
      if (sigma <= 0) refuse_sigma(experiments.sigma, experiments.sigma_stride, experiments.count);
    }
    fingerprint += apply_block(form, experiments, outputs, first, last);
  });
  return fingerprint;
}

}  // namespace priorci
