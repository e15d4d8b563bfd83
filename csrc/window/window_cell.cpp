#include "window/window_cell.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "rule/moments.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"
#include "window/cell_error.hpp"
#include "window/coverage_integrand.hpp"

namespace priorci {
namespace {

using namespace heuristics;

// Far past what any supported problem needs: they only end a hopeless refinement.
constexpr int kMostHalvings = 60;
constexpr long kMostCells = 400000;

class Refinement {
 public:
  Refinement(const Window& window, const Request* requests, int count)
      : window_(window), in_x_(window.roughness.rule_in_x()), requests_(requests), count_(count) {}

  void run(const Cell& cell, double tolerance) {
    // Member 2i is -|gamma| for request i, and member 2i + 1 is +|gamma|.
    Members all;
    for (int i = 0; i < 2 * count_; ++i) {
      all.add(i < count_ ? 2 * (count_ - 1 - i) : 2 * (i - count_) + 1);
      gamma_[i] = std::copysign(requests_[i / 2].gamma, i % 2 - 0.5);
      estimates_[i] = {0, 0};
    }
    for (int i = 0; i < count_; ++i) {
      if (requests_[i].moments != nullptr) std::fill_n(requests_[i].moments, kMoments, 0.0);
    }
    refine(cell, all, tolerance, 0);
    for (int i = 0; i < count_; ++i) {
      *requests_[i].estimate = estimates_[2 * i];
      *requests_[i].estimate += estimates_[2 * i + 1];
    }
  }

 private:
  void refine(const Cell& cell, const Members& members, double tolerance, int depth) {
    if (members.count == 0) return;
    if (depth > kMostHalvings || ++cells_ > kMostCells * count_) {
      throw ConvergenceError(message("the quadrature could not reach its tolerance at gamma = ",
                                     std::abs(gamma_[members.index[0]])));
    }
    if (cells_ % 32 == 0) check_interrupt();
    Members split_x, split_w;
    visit(cell, members, tolerance, split_x, split_w);
    // The vector loops need gamma to rise, but each list has the members that met a hazard, and
    // then those that failed the tolerance.
    const auto rises = [&](int i, int j) { return gamma_[i] < gamma_[j]; };
    std::sort(split_x.index, split_x.index + split_x.count, rises);
    std::sort(split_w.index, split_w.index + split_w.count, rises);

    const double x = 0.5 * (cell.x.low + cell.x.high), w = 0.5 * (cell.w.low + cell.w.high);
    const double half = kShareOfHalf * tolerance;
    for (const Range part : {Range{cell.x.low, x}, Range{x, cell.x.high}}) {
      refine({cell.piece, part, cell.w, cell.level, cell.is_long}, split_x, half, depth + 1);
    }
    if (cell.level != Cell::kPanel && cell.level + 1 < static_cast<int>(ChiRules::kSizes.size())) {
      return refine({cell.piece, cell.x, cell.w, cell.level + 1}, split_w, tolerance, depth + 1);
    }
    refine({cell.piece, cell.x, {cell.w.low, w}}, split_w, half, depth + 1);
    refine({cell.piece, cell.x, {w, cell.w.high}}, split_w, half, depth + 1);
  }

  // Each member is dropped as negligible, accepted, or passed on to be split.
  void visit(const Cell& cell, const Members& members, double tolerance, Members& split_x,
             Members& split_w) {
    place_nodes(cell, tolerance < kFineDerivativesBelow);
    const Range range = limit_rows(cell, kShareOfRow * tolerance);
    if (range.low > range.high) return;
    Hazards hazards;
    const double w_span = window_.w_span(cell);
    hazards.add(range, cell.x.width() * cell.w.high / kWidestStep,
                w_span * cell.x.high / (2 * kWidestStep));
    window_.integrand.add_hazards(cell, w_span, nodes_, hazards);

    Members live, accepted;
    for (int i = 0; i < members.count; ++i) {
      const double gamma = gamma_[members.index[i]];
      if (!range.holds(gamma)) continue;
      int k = 0;
      while (k < hazards.count && !hazards.items[k].gamma.holds(gamma)) ++k;
      (k == hazards.count         ? live
       : hazards.items[k].split_x ? split_x
                                  : split_w)
          .add(members.index[i]);
    }
    if (live.count == 0) return;

    const Roughness roughness =
        cell.level == Cell::kPanel ? window_.roughness : window_.roughness.for_gauss_rule();
    window_.integrand.sum(nodes_, pack(live), sums_);
    for (int i = 0; i < live.count; ++i) {
      const int member = live.index[i];
      const CellEstimate estimate = estimate_cell(sums_[i], roughness);
      const Estimate whole{estimate.value, estimate.x_error + estimate.w_error};
      if (whole.error <= tolerance) {
        estimates_[member] += whole;
        accepted.add(member);
      } else {
        (estimate.w_error > estimate.x_error ? split_w : split_x).add(member);
      }
    }
    if (requests_->moments != nullptr && accepted.count > 0) add_moments(cell, accepted);
  }

  void add_moments(const Cell& cell, const Members& accepted) {
    if (!work_) work_.reset(new simd::DerivativeWork);  // make_unique would zero it
    window_.integrand.differentiate(nodes_, pack(accepted), *work_);
    double powers[gauss::kNodes][kSecondMoments];
    for (int j = 0; j < gauss::kNodes; ++j) {
      const double y = nodes_.x[j] - window_.rule.breaks()[cell.piece];
      powers[j][0] = in_x_.weight[j];
      for (int k = 1; k < kSecondMoments; ++k) powers[j][k] = powers[j][k - 1] * y;
    }
    for (int i = 0; i < accepted.count; ++i) {
      const simd::DerivativeSums& sums = work_->sums[i];
      double moments[kMoments]{};
      for (int j = 0; j < gauss::kNodes; ++j) {
        const auto add = [&](int first, int count, double derivative) {
          for (int k = 0; k < count; ++k) moments[first + k] += derivative * powers[j][k];
        };
        add(kMomentsB, kFirstMoments, sums.b[j]);
        add(kMomentsS, kFirstMoments, sums.s[j]);
        add(kMomentsBB, kSecondMoments, sums.bb[j]);
        add(kMomentsBS, kSecondMoments, sums.bs[j]);
        add(kMomentsSS, kSecondMoments, sums.ss[j]);
      }
      double* out = requests_[accepted.index[i] / 2].moments;
      for (int k = 0; k < kMoments; ++k) out[k] += moments[k];
    }
  }

  void place_nodes(const Cell& cell, bool has_fine_derivatives) {
    const double x_half = 0.5 * cell.x.width(), w_half = 0.5 * cell.w.width();
    for (int j = 0; j < gauss::kNodes; ++j) {
      const double x = nodes_.x[j] = cell.x.low + x_half * (1 + in_x_.node[j]);
      nodes_.b[j] = window_.rule.b(cell.piece, x);
      nodes_.s[j] = window_.rule.s(cell.piece, x);
    }
    if (window_.chi.is_constant()) {
      nodes_.rows = 1;
      nodes_.row[0] = {1, x_half, 0, 0, x_half, 0, 0};
      return;
    }
    if (cell.level != Cell::kPanel) {
      static_assert(ChiRules::kMostNodes <= simd::kMostRows);
      nodes_.rows = 0;
      for (const ChiRules::Node& node : window_.chi_rules[cell.level]) {
        if (!cell.w.holds(node.w)) continue;
        const double factor = x_half * node.w;
        nodes_.row[nodes_.rows++] = {node.w,
                                     factor * node.weight,
                                     factor * node.even_null,
                                     factor * node.odd_null,
                                     factor * node.weight,
                                     0,
                                     0};
      }
      return;
    }
    // The null rules are Kronrod less Gauss, and the same weights times the node.
    static_assert(kronrod::kLongNodes <= simd::kMostRows);
    const kronrod::Rule& in_w = cell.is_long ? kronrod::kLongRule : kronrod::kShortRule;
    nodes_.rows = in_w.nodes;
    for (int i = 0; i < in_w.nodes; ++i) {
      const double w = cell.w.low + w_half * (1 + in_w.node[i]);
      const double factor = x_half * w_half * w * window_.chi.density(w);
      const double weight = factor * in_w.weight[i], gauss = factor * in_w.gauss_weight[i];
      nodes_.row[i] = {w,
                       weight,
                       weight - gauss,
                       (weight - gauss) * in_w.node[i],
                       has_fine_derivatives ? weight : gauss,
                       0,
                       0};
    }
  }

  // Gives each row the signed gamma for which phi(wx - gamma) lets it add more than `negligible`,
  // and returns the range that holds them all.
  Range limit_rows(const Cell& cell, double negligible) {
    const double bound = window_.integrand.bound(cell) / negligible;
    for (int i = 0; i < nodes_.rows; ++i) {
      simd::Nodes::Row& row = nodes_.row[i];
      const double most = bound * row.weight;
      const double reach = most > 1 ? std::sqrt(2 * std::log(most)) : -HUGE_VAL;
      row.low = cell.x.low * row.w - reach;
      row.high = cell.x.high * row.w + reach;
    }
    window_.integrand.limit_rows(cell, nodes_);
    window_.integrand.limit_sure_rows(cell, negligible, nodes_);
    Range all{HUGE_VAL, -HUGE_VAL};
    for (int i = 0; i < nodes_.rows; ++i) {
      all = {std::min(all.low, nodes_.row[i].low), std::max(all.high, nodes_.row[i].high)};
    }
    return all;
  }

  const simd::Batch& pack(const Members& members) {
    batch_.count = members.count;
    for (int i = 0; i < members.count; ++i) batch_.gamma[i] = gamma_[members.index[i]];
    return batch_;
  }

  simd::Sums sums_[simd::kBatch];
  simd::Batch batch_;
  std::unique_ptr<simd::DerivativeWork> work_;
  simd::Nodes nodes_;
  double gamma_[simd::kBatch];
  Estimate estimates_[simd::kBatch];
  const Window& window_;
  const gauss::Rule& in_x_;
  const Request* requests_;
  int count_;
  long cells_ = 0;
};

}  // namespace

void integrate_cell(const Window& window, const Cell& cell, const Request* requests, int count,
                    double tolerance) {
  Refinement(window, requests, count).run(cell, tolerance);
}

}  // namespace priorci
