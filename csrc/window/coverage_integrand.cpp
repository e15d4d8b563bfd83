#include "window/coverage_integrand.hpp"

#include <algorithm>
#include <cmath>

#include "kernel/kernel.hpp"
#include "math/normal.hpp"

namespace priorci {
namespace {

using namespace heuristics;

// The range over the cell of a function known at its nodes.
template <class Function>
Range range_over_cell(const Function& at_node) {
  Range range{at_node(0), at_node(0)};
  for (int j = 1; j < gauss::kNodes; ++j) range.include(at_node(j));
  const double margin = kBeyondNodes * range.width();
  return {range.low - margin, range.high + margin};
}

}  // namespace

CoverageIntegrand::CoverageIntegrand(const Rule& rule, double tolerance)
    : rule_(rule),
      loadings_(rule.problem().kernel().loadings()),
      table_(rule.problem().kernel().table(tolerance)),
      d_(rule.problem().critical_value()),
      form_{loadings_.root_mean_square(), 1 / loadings_.residual(), normal_cdf_pieces()} {}

Roughness CoverageIntegrand::roughness() const {
  using Kinks = Roughness::Kinks;
  const Problem& problem = rule_.problem();
  const double s = rule_.s_range().low, m = problem.df();
  if (problem.chi().is_constant()) return {Kinks::kFaint, 1};  // no sum over w smooths anything
  if (table_ == nullptr) return {Kinks::kNone, kContrastFloor};
  // When a few cells carry the effect, K is nearly that of those cells alone, with its corners.
  // The more concentrated W is, the less the sum over w smooths them.
  if (loadings_.largest() > kDominantRatio * loadings_[0] &&
      loadings_.largest() > kDominantLoading) {
    return {Kinks::kStrong, std::clamp(m / kUnsmoothedDf, kCornersFloor, 1.0), HUGE_VAL};
  }
  if (loadings_.size() > 4) return {Kinks::kFaint, kCellsFloor};
  // Four cells' kinks are as large as the density at a corner, which is the mean of phi(SW)^4.
  const double corner =
      std::pow(kInverseSqrt2Pi, 4) * std::exp(-0.5 * m * std::log1p(4 * s * s / m));
  const double left =
      std::min(std::max(kKinksPerRootDf * std::sqrt(m), kKinksPerDf * m), kUnsmoothedKinks);
  const double floor =
      std::clamp(corner * left, m > kUnsmoothedDf ? kFaintFloor : kCellsFloor, 1.0);
  if (problem.confidence() < kLowConfidence) return {Kinks::kStrong, floor, HUGE_VAL};
  return {Kinks::kFaint, floor, kUnseenKinks * corner * std::pow(problem.chi().spread(), 3)};
}

// A section of the cube has volume at most sqrt(2) (2S)^(N - 1): Ball's theorem.
double CoverageIntegrand::bound(const Cell& cell) const {
  const double side = 2 * kInverseSqrt2Pi * rule_.s_range().high * cell.w.high;
  if (side >= 1) return 1;
  return std::min(1.0, std::sqrt(2.0) * std::pow(side, static_cast<double>(loadings_.size() - 1)));
}

void CoverageIntegrand::sum(const simd::Nodes& nodes, const simd::Batch& gamma,
                            simd::Sums* sums) const {
  simd::routines().coverage(form_, strips(nodes, &simd::Nodes::Row::weight), d_, nodes, gamma,
                            sums);
}

void CoverageIntegrand::differentiate(const simd::Nodes& nodes, const simd::Batch& gamma,
                                      simd::DerivativeWork& work) const {
  simd::routines().derivatives(form_, strips(nodes, &simd::Nodes::Row::derivative_weight), nodes,
                               gamma, work);
}

// At large w both kernels are nearly 1, and their difference is at most the chance of a miss. Let
// every interval reach S past its estimate. While p |delta| < S, the normal tail bound gives one
// with loading p a joint density of a miss and delta under
//     exp(-S^2 / 2 - (|delta| - pS)^2 / (2 - 2p^2)) / sqrt(2 pi).
// The union bound multiplies that by N, and `reach` is the |delta| at which it becomes negligible.
void CoverageIntegrand::limit_sure_rows(const Cell& cell, double negligible,
                                        simd::Nodes& nodes) const {
  if (table_ == nullptr) return;
  // The largest loading moves the peak farthest, and the smallest makes it widest.
  const double p = loadings_.largest(), k = std::sqrt(1 - loadings_[0] * loadings_[0]);
  const auto margin_at = [&](int j) { return nodes.s[j] - p / form_.rho * std::abs(nodes.b[j]); };
  const double margin = std::min(d_, range_over_cell(margin_at).low);
  const double bound = static_cast<double>(loadings_.size()) / negligible;
  for (int i = 0; i < nodes.rows; ++i) {
    simd::Nodes::Row& row = nodes.row[i];
    const double s = margin * row.w;
    if (s < kSureFrom) continue;
    const double room = 2 * std::log(bound * row.weight) - s * s;
    const double reach = room > 0 ? p * s + k * std::sqrt(room) : -HUGE_VAL;
    if (p * reach > s) continue;
    row.low = std::max(row.low, cell.x.low * row.w - reach);
    row.high = std::min(row.high, cell.x.high * row.w + reach);
  }
}

// Both kernels vanish unless |rho (wx - gamma) - bw| < extent * S + skirt.
void CoverageIntegrand::limit_rows(const Cell& cell, simd::Nodes& nodes) const {
  const double rho = form_.rho;
  if (rho < 0.01) return;  // the range would be too wide to exclude anything
  const double extent = table_ ? rho * loadings_.sum() : 1;
  const double skirt = table_ ? 0 : kEdgeReach / form_.inverse_residual / rho;
  const Range b = range_over_cell([&](int j) { return nodes.b[j]; });
  const double s = range_over_cell([&](int j) { return nodes.s[j]; }).high;
  const double low = cell.x.low - std::max(extent * s + b.high, extent * d_) / rho;
  const double high = cell.x.high + std::max(extent * s - b.low, extent * d_) / rho;
  for (int i = 0; i < nodes.rows; ++i) {
    simd::Nodes::Row& row = nodes.row[i];
    row.low = std::max(row.low, low * row.w - skirt);
    row.high = std::min(row.high, high * row.w + skirt);
  }
}

// Each kernel is a plateau with two edges, where the interval with the largest loading stops
// covering. The rule's edge and the standard one enclose a ridge, which may be as narrow as an
// edge.
void CoverageIntegrand::add_hazards(const Cell& cell, double w_span, const simd::Nodes& nodes,
                                    Hazards& hazards) const {
  const double rho = std::max(form_.rho, 1e-100), lever = table_ ? rho / loadings_.largest() : 1;
  const auto add = [&](double half_width, const auto& place) {
    // The other cells are confined to [-S, S], so a small S sharpens the edge.
    const double confined = table_ ? std::min(1.0, half_width * cell.w.high / kConfiningS) : 1;
    const double width = confined * lever / form_.inverse_residual;
    const Range at = range_over_cell(place);  // the edge is where rho * gamma = w * at
    const double low = at.low * (at.low < 0 ? cell.w.high : cell.w.low) - kEdgeReach * width;
    const double high = at.high * (at.high > 0 ? cell.w.high : cell.w.low) + kEdgeReach * width;
    hazards.add({low / rho, high / rho}, at.width() * cell.w.high / (kEdgeStep * width),
                std::max(-at.low, at.high) * w_span / (2 * kEdgeStep * width));
  };
  const double s = *std::min_element(nodes.s, nodes.s + gauss::kNodes);
  for (double side : {-lever, lever}) {
    add(s, [&](int j) { return rho * nodes.x[j] - nodes.b[j] + side * nodes.s[j]; });
    add(d_, [&](int j) { return rho * nodes.x[j] + side * d_; });
  }
  // F is zero at x = r, where the rule meets the standard one. If K's support reaches only a sliver
  // of the last cell, and w is too concentrated to widen it, every node could read zero.
  const double span = cell.x.width() * cell.w.high, end = rule_.r() + loadings_.sum() * d_;
  if (table_ && cell.x.high == rule_.r() && cell.w.width() * end < span && span > kThinnestSliver) {
    hazards.add({end * cell.w.low - kSliver * span, end * cell.w.high}, 2, 0);
  }
}

simd::Strips CoverageIntegrand::strips(const simd::Nodes& nodes,
                                       double simd::Nodes::Row::* weight) const {
  simd::Strips found;
  found.standard[0] = nullptr;
  if (table_ == nullptr) return found;
  const simd::Strip* last = found.standard[0] = &table_->strip(d_ * nodes.row[0].w);
  const auto find = [&](double half_width) {
    if (half_width <= last->low || half_width >= last->high) last = &table_->strip(half_width);
    return last;
  };
  for (int i = 0; i < nodes.rows; ++i) {
    if (nodes.row[i].*weight == 0) continue;
    found.standard[i] = find(d_ * nodes.row[i].w);
    for (int j = 0; j < gauss::kNodes; ++j) found.rule[i][j] = find(nodes.s[j] * nodes.row[i].w);
  }
  return found;
}

}  // namespace priorci
