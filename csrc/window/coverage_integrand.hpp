// F = K(sw, delta - bw / rho) - K(dw, delta), and what the quadrature must know of its shape.
#pragma once

#include "window/window.hpp"

namespace priorci {

class CoverageIntegrand {
 public:
  CoverageIntegrand(const Rule& rule, double tolerance);

  Roughness roughness() const;

  double bound(const Cell& cell) const;  // of |F|
  void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const;
  // Narrows each row's range of gamma to where F is not zero.
  void limit_rows(const Cell& cell, simd::Nodes& nodes) const;
  // And to where a miss is likely enough to add more than `negligible`.
  void limit_sure_rows(const Cell& cell, double negligible, simd::Nodes& nodes) const;
  void add_hazards(const Cell& cell, double w_span, const simd::Nodes& nodes,
                   Hazards& hazards) const;
  // For the cube only.
  void differentiate(const simd::Nodes& nodes, const simd::Batch& gamma,
                     simd::DerivativeWork& work) const;

 private:
  // For the rows that have that weight.
  simd::Strips strips(const simd::Nodes& nodes, double simd::Nodes::Row::* weight) const;

  const Rule& rule_;
  const Loadings& loadings_;
  const KernelTable* table_;
  double d_;
  simd::KernelForm form_;
};

}  // namespace priorci
