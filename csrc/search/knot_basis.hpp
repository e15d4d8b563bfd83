// Derivatives in the free knot values: b at the inner knots, then s at all but the last.
#pragma once

#include <cstddef>
#include <vector>

namespace priorci {

class KnotBasis {
 public:
  explicit KnotBasis(const std::vector<double>& knots);

  std::size_t pieces() const { return pieces_; }
  std::size_t size() const { return 2 * pieces_ - 1; }

  // `moments` is [piece][kMoments] (moments.hpp).
  void gradient(const double* moments, double* out) const;
  void hessian(const double* moments, double* out) const;

 private:
  bool is_width(std::size_t variable) const { return variable + 1 >= pieces_; }

  std::size_t pieces_;
  std::vector<double> by_term_;  // [piece][power][variable]: the spline for a unit value of each
};

}  // namespace priorci
