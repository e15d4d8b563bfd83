#include "family/largest_t.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "family/sources.hpp"
#include "math/roots.hpp"
#include "rule/problem.hpp"

namespace priorci {
namespace {

constexpr double kError = 6e-4;  // the largest relative standard error of the quantile
constexpr std::size_t kShifts =
    8;  // independent shifts of the points, whose spread gives the error
constexpr std::uint64_t kSeed = 1953;
constexpr std::size_t kBlock =
    96;  // points that are drawn together, a whole number of vector tiles
constexpr std::size_t kFirstPoints = 16 * kBlock, kMostPoints = 1 << 20;  // for each shift
constexpr std::size_t kBins =
    512;  // in the root of the largest |t|; they move the quantile by 1e-4

// Returns the k-th value of Steele, Lea and Flood's SplitMix generator.
std::uint64_t random_bits(std::uint64_t k) {
  std::uint64_t z = kSeed + (k + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

// Returns the steps of Richtmyer's points: the fractional parts of the roots of the first primes,
// in units of 2^-64.
std::vector<std::uint64_t> steps_for(std::size_t rank) {
  std::vector<std::uint64_t> steps;
  for (int number = 2; steps.size() < rank; ++number) {
    int factor = 2;
    while (factor * factor <= number && number % factor != 0) ++factor;
    if (factor * factor > number) {
      steps.push_back(
          static_cast<std::uint64_t>(std::ldexp(std::fmod(std::sqrt(number), 1.0), 64)));
    }
  }
  return steps;
}

// The normal quantile, by linear interpolation except far out. It is right to about 1e-4.
class NormalQuantiles {
 public:
  NormalQuantiles() {
    for (std::size_t i = kExact; i <= kPieces / 2; ++i) {
      values_[kPieces - i] = normal_.quantile(static_cast<double>(i) / kPieces, -values_[i - 1]);
      values_[i] = -values_[kPieces - i];
    }
  }

  // `bits` is a probability in units of 2^-64.
  double operator()(std::uint64_t bits) const {
    const std::size_t piece = static_cast<std::size_t>(bits >> (64 - kBits));
    if (piece < kExact) return -far_out(bits);
    if (piece >= kPieces - kExact) return far_out(~bits);
    const double along =
        static_cast<double>(static_cast<std::int64_t>(bits << kBits >> 1)) * 0x1p-63;
    return values_[piece] + along * (values_[piece + 1] - values_[piece]);
  }

 private:
  static constexpr std::size_t kBits = 12, kPieces = 1 << kBits, kExact = 8;

  double far_out(std::uint64_t bits) const {
    return normal_.quantile((static_cast<double>(bits) + 1) * 0x1p-64);
  }

  StudentTail normal_{INFINITY};
  std::array<double, kPieces + 1> values_{};
};

}  // namespace

LargestT::LargestT(const Matrix& correlations, double df, double confidence)
    : df_(df), student_(df) {
  const Matrix sources = canonical_sources(correlations);
  rank_ = sources.columns;
  const double alpha = 1 - confidence, least = critical_value(1, df, confidence);
  std::vector<Tally> tallies(kShifts, Tally(kBins + 1));
  for (std::size_t done = 0, points = kFirstPoints;; done = points, points *= 2) {
    parallel_for(kShifts,
                 [&](std::size_t shift) { sample(sources, shift, done, points, tallies[shift]); });
    pooled_.assign(kBins + 1, {});
    for (const Tally& tally : tallies) {
      for (std::size_t i = 0; i <= kBins; ++i)
        pooled_[i].count += tally[i].count, pooled_[i].sum += tally[i].sum;
    }
    const auto excess = [&](double log_d) {
      return std::log(tail(std::exp(log_d)) / alpha + 1e-300);
    };
    const double start = done ? std::log(quantile_) : std::log(least);
    quantile_ = std::exp(falling_root(excess, start - 0.1, start, 0.1, 1e-12));
    double squares = 0;
    for (const Tally& tally : tallies) squares += std::pow(mean_tail(tally, quantile_) - alpha, 2);
    const double error = std::sqrt(squares / (kShifts * (kShifts - 1)));
    if (error <= alpha - tail(quantile_ * (1 + kError)) || points >= kMostPoints) break;
  }
  // One interval's value and Sidak's bound it, and the sample may stray just past either.
  quantile_ =
      std::min(std::max(quantile_, least), critical_value(correlations.rows, df, confidence));
}

// Adds the points from `first` to `last`, with that shift, to the tally.
void LargestT::sample(const Matrix& sources, std::size_t shift, std::size_t first, std::size_t last,
                      Tally& tally) const {
  static const NormalQuantiles normal;
  const std::vector<std::uint64_t> steps = steps_for(rank_);
  Matrix errors{rank_, kBlock}, estimates{sources.rows, kBlock};
  for (; first < last; first += kBlock) {
    check_interrupt();
    std::array<double, kBlock> squared_length{}, largest{};
    for (std::size_t k = 0; k < rank_; ++k) {
      const std::uint64_t start = random_bits(k * kShifts + shift) + first * steps[k];
      for (std::size_t i = 0; i < kBlock; ++i) {
        errors[k][i] = normal(start + i * steps[k]);
        squared_length[i] += errors[k][i] * errors[k][i];
      }
    }
    std::fill(estimates.values.begin(), estimates.values.end(), 0.0);
    add_product(estimates[0], kBlock, 1, sources.view(), errors.view());
    for (std::size_t j = 0; j < sources.rows; ++j) {
      for (std::size_t i = 0; i < kBlock; ++i)
        largest[i] = std::max(largest[i], std::abs(estimates[j][i]));
    }
    for (std::size_t i = 0; i < kBlock; ++i) {
      const double size = squared_length[i] > 0 ? largest[i] / std::sqrt(squared_length[i]) : 1;
      Bin& bin = tally[static_cast<std::size_t>(std::sqrt(size) * kBins + 0.5)];
      bin.count += 1, bin.sum += size;
    }
  }
}

// Returns the chance that a standard normal vector of this rank, over the estimate of sigma, is
// longer than that. Each two dimensions add one term, to nothing or to the two tails of t.
double LargestT::length_tail(double length) const {
  constexpr double kLarge =
      1e200;  // The terms are scaled down at this, and their logarithm raised.
  const double square = length * length, share = square / df_;
  const bool is_odd = rank_ % 2 == 1;
  double log_scale = is_odd      ? std::log(2 * length) + student_.log_density(length)
                     : share > 0 ? -0.5 * df_ * std::log1p(share)
                                 : -0.5 * square;
  double term = 1, sum = 0;
  for (double half = is_odd ? 0.5 : 0; 2 * half < static_cast<double>(rank_); ++half) {
    sum += term;
    term *= square / (1 + share) * (0.5 + half / df_) / (half + 1);
    if (term > kLarge) term /= kLarge, sum /= kLarge, log_scale += std::log(kLarge);
  }
  return (is_odd ? 2 * student_(length) : 0) + std::exp(log_scale + std::log(sum));
}

double LargestT::mean_tail(const Tally& tally, double d) const {
  double sum = 0, count = 0;
  for (const Bin& bin : tally) {
    if (bin.count > 0) sum += bin.count * length_tail(d * bin.count / bin.sum), count += bin.count;
  }
  return sum / count;
}

}  // namespace priorci
