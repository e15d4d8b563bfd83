// The distribution of the largest |t| among correlated estimates, by seeded quasi-Monte Carlo
// (docs/method/families.md, "A family").
#pragma once

#include <cstddef>
#include <vector>

#include "kernel/student.hpp"
#include "simd/matrix.hpp"

namespace priorci {

// Only the direction of the errors is sampled, since their length over the estimate of sigma has an
// F distribution.
class LargestT {
 public:
  // A simulated quantile that is raised by this share, which is over three of its standard errors,
  // surely keeps the confidence, and is still within 0.3%.
  static constexpr double kErrorBound = 0.002;

  // Samples until the quantile for that confidence is accurate enough.
  LargestT(const Matrix& correlations, double df, double confidence);

  double quantile() const { return quantile_; }

  // Returns the chance that the largest |t| exceeds d.
  double tail(double d) const { return mean_tail(pooled_, d); }

 private:
  // Directions whose largest |t|, for errors of unit length, is nearly the same.
  struct Bin {
    double count = 0, sum = 0;
  };
  using Tally = std::vector<Bin>;

  void sample(const Matrix& sources, std::size_t shift, std::size_t first, std::size_t last,
              Tally& tally) const;
  double length_tail(double length) const;
  double mean_tail(const Tally& tally, double d) const;

  double df_, quantile_ = 0;
  StudentTail student_;
  std::size_t rank_;
  Tally pooled_;
};

}  // namespace priorci
