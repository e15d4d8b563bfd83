// K(S, delta): the chance that every standardised estimate is within S, given tau-hat's error.
// It depends on the loadings alone, so problems that share them can share a Kernel.
#pragma once

#include <vector>

#include "kernel/kernel_table.hpp"
#include "kernel/loadings.hpp"

namespace priorci {

// Phi as polynomial pieces for the vector routines; simd/routines.hpp gives the layout.
const double* normal_cdf_pieces();

// The smallest tolerance that the usual table serves. Below it, a finer one is built.
constexpr double kTableTolerance = 1e-9;

class Kernel {
 public:
  explicit Kernel(const std::vector<double>& loadings);

  const Loadings& loadings() const { return loadings_; }

  // A table whose error uses at most a tenth of the tolerance. Null for one contrast, where K has
  // a closed form.
  const KernelTable* table(double tolerance) const;

  // K as the fast path computes it.
  double operator()(double half_width, double delta, double tolerance) const;

 private:
  Loadings loadings_;
  KernelTable usual_, fine_;
};

}  // namespace priorci
