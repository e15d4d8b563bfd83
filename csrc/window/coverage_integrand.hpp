// The integrand of the coverage less the confidence, F = K(sw, delta - bw / rho) - K(dw, delta),
// and what the quadrature must know of its shape. The second term is the standard rule's.
#pragma once

#include "window/window.hpp"

namespace priorci {

class CoverageIntegrand {
 public:
  CoverageIntegrand(const Rule& rule, double tolerance);

  Roughness roughness() const;

  // Returns an upper bound on |F| within the cell.
  double bound(const Cell& cell) const;
  // Computes, for each gamma, the weighted sums of F over the cell's rows in w.
  void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const;
  // Narrows each row's range of gamma to where F is not zero.
  void limit_rows(const Cell& cell, simd::Nodes& nodes) const;
  // Narrows it further, to where a miss is likely enough to add more than `negligible`.
  void limit_sure_rows(const Cell& cell, double negligible, simd::Nodes& nodes) const;
  // Adds the sharp edges of K that the cell's nodes could step over.
  void add_hazards(const Cell& cell, double w_span, const simd::Nodes& nodes,
                   Hazards& hazards) const;
  // Computes the sums for the derivatives in b and s. Only the cube needs this.
  void differentiate(const simd::Nodes& nodes, const simd::Batch& gamma,
                     simd::DerivativeWork& work) const;

 private:
  // Returns the strips of K's table for the rows in which that weight is not zero.
  simd::Strips strips(const simd::Nodes& nodes, double simd::Nodes::Row::* weight) const;

  const Rule& rule_;
  const Loadings& loadings_;
  const KernelTable* table_;
  double d_;
  simd::KernelForm form_;
};

}  // namespace priorci
