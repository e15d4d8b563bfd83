// K for a set of cells, tabulated for the vector routines over S and t = |delta| / S.
//
//     S
//   3 +------+---+---+---------+  -+
//     |      |   |   |         |   |  strip -+
//     +----+-+---+-+-+----+----+  -+         |  band: a fixed range of S, built when first used.
//     |    |     | |      |    |   |  strip -+  It is halved into strips until polynomials fit.
//   2 +----+-----+-+------+----+  -+
//     0     pieces, with edges  t
//           on K's kinks
//
// A slab is the scaffolding for one strip: K along t at 16 values of S across it (kernel_slab.hpp).
// The strip's polynomials in S and t are fitted to the slab, which is then thrown away. Last,
// each strip is cut into equal ribbons of S, so narrow that a few powers of S are enough.
#pragma once

#include <array>
#include <vector>

#include "kernel/loadings.hpp"
#include "runtime/lazy.hpp"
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

  // Returns the strip that holds that value of S, first building its band if need be.
  const simd::Strip& strip(double half_width) const;

 private:
  struct Band;
  static constexpr std::size_t kBands = 64;

  const Band& band(std::size_t index) const;

  const Loadings& loadings_;
  double accuracy_;
  std::array<Lazy<Band>, kBands> bands_;
};

}  // namespace priorci
