#include "core/coverage.hpp"

#include <algorithm>
#include <cmath>

#include "core/errors.hpp"
#include "core/limits.hpp"
#include "core/normal.hpp"
#include "core/roots.hpp"
#include "core/window.hpp"

namespace priorci {
namespace {

constexpr double kShareOfTail = 0.02;

Range node_range(const double* values) {
  const auto [low, high] = std::minmax_element(values, values + gauss::kNodes);
  return {*low, *high};
}

// F = K(sw, delta - bw / rho) - K(dw, delta).
class CoverageIntegrand final : public Integrand {
 public:
  CoverageIntegrand(const Rule& rule, double tolerance)
      : table_(rule.problem().kernel().table(tolerance)), d_(rule.problem().critical_value()) {
    const Loadings& loadings = rule.problem().kernel().loadings();
    form_ = {loadings.root_mean_square(), 1 / loadings.residual(), normal_cdf_pieces()};
    edge_width_ = loadings.residual() * (table_ ? form_.rho / loadings.largest() : 1);
    extent_ = table_ ? form_.rho * loadings.sum() : 1;
    skirt_ = table_ ? 0 : kNormalReach * loadings.residual();
  }

  double bound(const simd::Nodes&) const override { return 1; }

  void sum(const simd::Nodes& nodes, const simd::Batch& gamma, simd::Sums* sums) const override {
    simd::routines().coverage(form_, strips(nodes), d_, nodes, gamma, sums);
  }

  void differentiate(const simd::Nodes& nodes, const simd::Batch& gamma,
                     simd::DerivativeWork& work) const override {
    simd::routines().derivatives(form_, strips(nodes), nodes, gamma, work);
  }

  // Both kernels vanish unless |rho (wx - gamma) - bw| < extent * S + skirt.
  void limit_rows(const Cell& cell, simd::Nodes& nodes) const override {
    if (form_.rho < 0.01) return;
    const Range b = node_range(nodes.b), s = node_range(nodes.s);
    const double low = cell.x.low - std::max(extent_ * s.high + b.high, extent_ * d_) / form_.rho;
    const double high = cell.x.high + std::max(extent_ * s.high - b.low, extent_ * d_) / form_.rho;
    const double skirt = skirt_ / form_.rho;
    for (int i = 0; i < nodes.rows; ++i) {
      simd::Nodes::Row& row = nodes.row[i];
      row.low = std::max(row.low, low * row.w - skirt);
      row.high = std::min(row.high, high * row.w + skirt);
    }
  }

  // K is a plateau with two edges. The nodes must not step over the plateau, nor leave an edge
  // room to hide between the last node and the side of the cell.
  Coarseness coarseness(const Cell& cell, const simd::Nodes& nodes) const override {
    const Range b = node_range(nodes.b), s = node_range(nodes.s);
    const double step = std::min(4 * std::max(s.low * cell.w.high, edge_width_), 40 * edge_width_);
    const double along_x = (form_.rho * cell.x.width() + b.width() + s.width()) * cell.w.high;
    const double along_w = (form_.rho * cell.x.high + std::max(-b.low, b.high)) * cell.w.width();
    const Coarseness normal = Integrand::coarseness(cell, nodes);
    return {std::max(normal.x, along_x / step), std::max(normal.w, along_w / (3 * step))};
  }

 private:
  simd::Strips strips(const simd::Nodes& nodes) const {
    simd::Strips found{};
    if (table_ == nullptr) return found;
    const simd::Strip* last = &table_->strip(d_ * nodes.row[0].w);
    const auto find = [&](double half_width) {
      if (half_width <= last->low || half_width >= last->high) last = &table_->strip(half_width);
      return last;
    };
    for (int i = 0; i < nodes.rows; ++i) {
      found.standard[i] = find(d_ * nodes.row[i].w);
      for (int j = 0; j < gauss::kNodes; ++j) found.rule[i][j] = find(nodes.s[j] * nodes.row[i].w);
    }
    return found;
  }

  const KernelTable* table_;
  double d_;
  simd::KernelForm form_;
  double edge_width_, extent_, skirt_;  // in units of rho * delta
};

// For large w both sets of intervals almost always cover, so the difference dies long before the
// density does: by the union bound, each misses with probability under 2N Phi(-margin * w).
Range relevant_w(const Rule& rule, double tolerance) {
  const Chi& chi = rule.problem().chi();
  const double tail = kShareOfTail * tolerance;
  const double low = chi.lower_end(tail), high = chi.upper_end(tail);
  if (chi.is_constant() || rule.margin() <= 0) return {low, high};
  const auto intervals = static_cast<double>(rule.problem().intervals());
  const auto is_negligible = [&](double w) {
    const double miss = 2 * intervals * normal_cdf(-rule.margin() * w);
    return miss * (w > 1 ? std::exp(chi.log_tail(w)) : 1) < tail;
  };
  return {low, bisect(is_negligible, low, std::clamp(9 / rule.margin(), low, high), 10)};
}

Window make_window(const Rule& rule, const Integrand& integrand, double tolerance) {
  require(tolerance > 0 && tolerance < 1, "tol must be between 0 and 1, not ", tolerance);
  if (tolerance < limits::kSmallestTolerance) {
    throw ConvergenceError(message("rounding error keeps the coverage from a tolerance of ",
                                   tolerance, "; the smallest is ", limits::kSmallestTolerance));
  }
  return {rule, integrand, rule.problem().chi(), relevant_w(rule, tolerance), rule.s_range().high,
          true};
}

void prepare_table(const Window& window, double tolerance) {
  if (const KernelTable* table = window.rule.problem().kernel().table(tolerance)) {
    const Range s = window.rule.s_range();
    table->prepare(s.low * window.w.low, s.high * window.w.high);
  }
}

}  // namespace

void coverage_excess(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
                     double* out, double* moments) {
  const CoverageIntegrand integrand(rule, tolerance);
  const Window window = make_window(rule, integrand, tolerance);
  prepare_table(window, tolerance);
  window.integrate(gamma, count, tolerance, out, moments);
}

void coverage(const Rule& rule, const double* gamma, std::size_t count, double tolerance,
              double* out) {
  coverage_excess(rule, gamma, count, tolerance, out);
  for (std::size_t i = 0; i < count; ++i) {
    out[i] = std::clamp(rule.problem().confidence() + out[i], 0.0, 1.0);
  }
}

double coverage_reach(const Rule& rule, double tolerance) {
  return make_window(rule, CoverageIntegrand(rule, tolerance), tolerance).reach();
}

void prepare_coverage(const Rule& rule, double tolerance) {
  const CoverageIntegrand integrand(rule, tolerance);
  prepare_table(make_window(rule, integrand, tolerance), tolerance);
}

}  // namespace priorci
