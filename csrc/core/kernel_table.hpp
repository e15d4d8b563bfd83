// K for a set of cells, tabulated for the vector routines one band of S at a time.
#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "core/loadings.hpp"
#include "simd/routines.hpp"

namespace priorci {

class KernelTable {
 public:
  KernelTable(const Loadings& loadings, double accuracy);
  ~KernelTable();
  KernelTable(const KernelTable&) = delete;
  KernelTable& operator=(const KernelTable&) = delete;

  // Builds the missing bands between the two values of S, in parallel.
  void prepare(double lowest, double highest) const;

  // The strip that holds S; its band is built first if need be.
  const simd::Strip& strip(double half_width) const;

 private:
  struct Band;
  static constexpr std::size_t kBands = 64;

  const Band& band(std::size_t index) const;

  const Loadings& loadings_;
  double accuracy_;
  // Published without a lock, which a fork could leave held. A band is the same whoever builds it.
  mutable std::array<std::atomic<const Band*>, kBands> bands_{};
};

}  // namespace priorci
