// The loadings are the correlations of the estimates with the estimate of what is believed to be
// zero. The kernel K depends only on their absolute values, which this class holds in rising order.
#pragma once

#include <cstddef>
#include <vector>

namespace priorci {

struct Halves;

class Loadings {
 public:
  explicit Loadings(std::vector<double> signed_values);

  std::size_t size() const { return values_.size(); }
  double operator[](std::size_t i) const { return values_[i]; }  // ascending
  bool operator==(const Loadings& other) const { return values_ == other.values_; }
  double largest() const { return values_.back(); }
  // Returns their sum. For cell means, K is zero wherever |delta| / S exceeds it.
  double sum() const;
  double root_mean_square() const;
  // Returns sqrt(1 - largest^2), the least standard deviation of an estimate once delta is given.
  double residual() const;

  // Returns the values of |delta| / S at which a corner of the cube is reached, and so K has a
  // kink. With more than four cells there are none that matter, as the jump is in the seventh
  // derivative or higher.
  std::vector<double> corners() const;

  // Returns the loadings split in two, for the recursion that computes K.
  Halves halves() const;

 private:
  std::vector<double> values_;
};

// Two halves of a set of loadings, each rescaled to unit norm. Their norms were a and b.
struct Halves {
  Loadings first, second;
  double a, b;
};

// Returns K for two cells, from its closed form (docs/method.md, "The kernel").
double pair_kernel(const Loadings& pair, double half_width, double delta);

}  // namespace priorci
