// The kernel K(S, delta) is the chance that every standardised estimate is within S of zero, given
// that the standardised error of the belief's estimate is delta (docs/method.md, "The kernel"). It
// depends only on the loadings, so problems with the same loadings can share one Kernel.
#pragma once

#include <vector>

#include "kernel/kernel_table.hpp"
#include "kernel/loadings.hpp"

namespace priorci {

// Returns the normal distribution function as polynomial pieces, laid out as in simd/routines.hpp.
const double* normal_cdf_pieces();

// The smallest tolerance that the usual table serves. Below it, a finer one is built.
constexpr double kTableTolerance = 1e-9;

class Kernel {
 public:
  explicit Kernel(const std::vector<double>& loadings);

  const Loadings& loadings() const { return loadings_; }

  // Returns a table whose error is at most a tenth of the tolerance. For one contrast it returns
  // null, as K then has a closed form.
  const KernelTable* table(double tolerance) const;

  // Returns K as the vector loops compute it, so that tests can check them.
  double operator()(double half_width, double delta, double tolerance) const;

 private:
  Loadings loadings_;
  KernelTable usual_, fine_;
};

}  // namespace priorci
