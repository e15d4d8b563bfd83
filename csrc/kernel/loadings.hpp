// The sizes of the correlations between the estimates and tau-hat: all that K depends on.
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
  double sum() const;  // for cells, K is zero where |delta| / S exceeds it
  double root_mean_square() const;
  double residual() const;  // sqrt(1 - largest^2): the smallest standard deviation given tau-hat

  // The values of |delta| / S at which a corner of the cube is reached, where K has kinks. Empty
  // past four cells: the jump is then in the seventh derivative or higher.
  std::vector<double> corners() const;

  Halves halves() const;

 private:
  std::vector<double> values_;
};

// Each half has unit norm; a and b were their norms.
struct Halves {
  Loadings first, second;
  double a, b;
};

// K for two cells (docs/method.md, "The kernel").
double pair_kernel(const Loadings& pair, double half_width, double delta);

}  // namespace priorci
