#include "rule/apply.hpp"

#include <algorithm>
#include <atomic>

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {
namespace {

constexpr std::size_t kBlock = 16384;           // rows of one task, if a row is little work
constexpr std::size_t kMostWithMatrix = 16000;  // the loop indexes its lanes with an int

// Names the first that is not positive, whichever thread met one.
[[noreturn]] void refuse_sigma(const simd::Experiments& in) {
  require(in.sigma_stride != 0, "sigma must be positive, not ", *in.sigma);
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

// On the stack unless it is large, so that a short call allocates nothing.
class Scratch {
 public:
  explicit Scratch(std::size_t vectors) {
    const std::size_t size = vectors * static_cast<std::size_t>(simd::routines().lanes);
    if (size > kOnStack) spill_.resize(size);
  }

  double* data() { return spill_.empty() ? on_stack_ : spill_.data(); }

 private:
  static constexpr std::size_t kOnStack = 8192;  // the most cells, in the widest vectors
  alignas(64) double on_stack_[kOnStack];
  std::vector<double> spill_;
};

// Fewer rows if each is much work, so that the threads share it and Ctrl-C is seen.
std::size_t block_for(std::size_t work) {
  return std::clamp<std::size_t>(64 * kBlock / work, 8, kBlock);
}

}  // namespace

std::uint64_t apply(const simd::RuleForm& form, const simd::Experiments& experiments,
                    const simd::Outputs& outputs) {
  const simd::ApplyLoop loop = simd::routines().apply(form.intervals);
  require(loop != nullptr, "apply has no loop for ", form.intervals, " intervals");
  return in_blocks(experiments, kBlock, [&](std::size_t first, std::size_t last) {
    return loop(form, experiments, outputs, first, last);
  });
}

std::uint64_t apply(const simd::Targets& targets, const simd::SharedCovariance& shared,
                    const simd::Experiments& experiments, const simd::Outputs& outputs) {
  const auto p = static_cast<std::size_t>(targets.coefficients);
  const auto loop = [&](std::size_t first, std::size_t last) {
    Scratch scratch(p);
    return simd::routines().apply_shared(targets, shared, experiments, outputs, first, last,
                                         scratch.data());
  };
  return in_blocks(experiments, block_for(p * static_cast<std::size_t>(targets.count)), loop);
}

std::uint64_t apply(const simd::Targets& targets, const simd::RowCovariances& covariances,
                    const simd::Experiments& experiments, const simd::Outputs& outputs) {
  const auto p = static_cast<std::size_t>(targets.coefficients),
             q = static_cast<std::size_t>(covariances.restrictions);
  require(!covariances.is_matrix || p <= kMostWithMatrix, "a covariance for each row may have ",
          kMostWithMatrix, " coefficients at most, not ", p);
  const auto loop = [&](std::size_t first, std::size_t last) {
    Scratch scratch(simd::by_row_scratch(p, q, covariances.is_matrix));
    return simd::routines().apply_by_row(targets, covariances, experiments, outputs, first, last,
                                         scratch.data());
  };
  const std::size_t vectors = p + q + static_cast<std::size_t>(targets.count);
  return in_blocks(experiments, block_for(vectors * p * (covariances.is_matrix ? p : q)), loop);
}

void project(const simd::Projection& design, const double* responses, std::size_t count,
             double* means, double* residual_lengths) {
  const auto runs = static_cast<std::size_t>(design.runs),
             rank = static_cast<std::size_t>(design.rank);
  const std::size_t size = block_for(runs * rank);
  parallel_for((count + size - 1) / size, [&](std::size_t block) {
    Scratch scratch(runs + rank);
    simd::routines().project(design, responses, block * size, std::min(count, (block + 1) * size),
                             scratch.data(), means, residual_lengths);
  });
}

}  // namespace priorci
