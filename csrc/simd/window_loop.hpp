// One cell of the window for a batch of gamma: the sums over its rows of F phi(wx - gamma).
#pragma once

#include "simd/kernel_loop.hpp"

namespace priorci::simd {
namespace {

inline int block_end(const LiveGamma& live, int first) {
  return first + kBlock < live.count ? first + kBlock : live.count;
}

template <class Kernel>
inline void sum_difference(const KernelForm& form, const Strips& strips, double d,
                           const Nodes& nodes, const Batch& batch, Sums* sums) {
  LiveGamma live(batch);
  for (int index = 0; index < nodes.rows; ++index) {
    const Nodes::Row& row = nodes.row[index];
    if (row.weight == 0 || row.low > row.high) continue;
    live.move_to(batch, row);
    if (live.count == 0) continue;
    const double w = row.w, weight = row.weight, even = row.even_null, odd = row.odd_null;
    Kernel standard(form, strips.standard + index, splat(w * d), true);
    for (int node = 0; node < gauss::kNodes; node += kLanes) {
      const Vec start = form.rho * w * load(nodes.x + node), shift = w * load(nodes.b + node);
      Kernel rule(form, strips.rule[index] + node, w * load(nodes.s + node), false);
      rule.start(start - shift, live);
      standard.start(start, live);
      for (int first = 0; first < live.count; first += kBlock) {
        const int count = block_end(live, first) - first;
        rule.locate(live.gamma + first, count);
        standard.locate(live.gamma + first, count);
        Vec density[kBlock];
        densities(w * load(nodes.x + node), live.gamma + first, count, density);
        Sums* total = sums + live.first + first;
        for (int i = 0; i < count; ++i, ++total) {
          const Vec y = density[i] * (rule[i] - standard[i]);
          add_to(total->value + node, weight * y);
          add_to(total->even_null + node, even * y);
          add_to(total->odd_null + node, odd * y);
        }
      }
    }
  }
}

inline void sum_coverage(const KernelForm& form, const Strips& strips, double d, const Nodes& nodes,
                         const Batch& batch, Sums* sums) {
  std::memset(sums, 0, static_cast<std::size_t>(batch.count) * sizeof(Sums));
  const auto sum =
      strips.standard[0] ? sum_difference<TableKernel> : sum_difference<ContrastKernel>;
  sum(form, strips, d, nodes, batch, sums);
}

}  // namespace
}  // namespace priorci::simd
