// One cell of the window for a batch of gamma: the sums over its rows of F phi(wx - gamma).
#pragma once

#include "simd/kernel_loop.hpp"

namespace priorci::simd {
namespace {

// Adds one row, at the nodes from `node` on, for the live gamma from `first` to `last`.
// `integrand` multiplies their densities by F.
template <class Integrand>
PRIORCI_INLINE void add_row(const Nodes& nodes, int index, int node, const LiveGamma& live,
                            int first, int last, Sums* sums, const Integrand& integrand) {
  const Nodes::Row& row = nodes.row[index];
  const Vec h = row.w * load(nodes.x + node);
  const double weight = row.weight, even = row.even_null, odd = row.odd_null;
  // Several short loops overlap their iterations better than one long one.
  Vec values[kBlock];
  densities(h, live.gamma + first, last - first, values);
  integrand(values);
  for (int i = first; i < last; ++i) {
    const Vec y = values[i - first];
    Sums& total = sums[live.member[i]];
    add_to(total.value + node, weight * y);
    add_to(total.even_null + node, even * y);
    add_to(total.odd_null + node, odd * y);
  }
}

inline int block_end(const LiveGamma& live, int first) {
  return first + kBlock < live.count ? first + kBlock : live.count;
}

template <class Kernel>
inline void sum_difference(const KernelForm& form, const Strips& strips, double d,
                           const Nodes& nodes, const Batch& batch, Sums* sums) {
  for (int index = 0; index < nodes.rows; ++index) {
    if (nodes.row[index].weight == 0) continue;
    const LiveGamma live(batch, nodes.row[index]);
    if (live.count == 0) continue;
    const double w = nodes.row[index].w;
    const SameStrip standard_strips(strips.standard[index]);
    for (int node = 0; node < gauss::kNodes; node += kLanes) {
      const Vec start = form.rho * w * load(nodes.x + node), shift = w * load(nodes.b + node);
      Kernel rule(form, strips.rule[index] + node, w * load(nodes.s + node), start - shift, false,
                  live);
      Kernel standard(form, standard_strips.lanes, splat(w * d), start, true, live);
      for (int first = 0; first < live.count; first += kBlock) {
        const int last = block_end(live, first);
        rule.locate(live.gamma + first, last - first);
        standard.locate(live.gamma + first, last - first);
        add_row(nodes, index, node, live, first, last, sums, [&](Vec* values) {
          Vec ours[kBlock];
          for (int i = 0; i < last - first; ++i) ours[i] = rule[i];
          for (int i = 0; i < last - first; ++i) values[i] *= ours[i] - standard[i];
        });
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
