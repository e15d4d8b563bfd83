#include "window/window.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "rule/moments.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"
#include "window/window_cell.hpp"

namespace priorci {
namespace {

using namespace heuristics;

constexpr int kRounds = 10;  // by then the cells' tolerance is under rounding error

// The first cells. A piece of the rule near 0 is one cell, with a Gauss rule over all of w. Farther
// out phi(wx - gamma) is too narrow in w for that, and each piece is crossed with panels.
class Layout {
 public:
  Layout(const Window& window, double tolerance) : window_(window) {
    const Range w = window.w;
    const bool is_skewed = window.chi.df() < kSkewedDf;
    const double widening = is_skewed ? kSkewedWidening : 1;
    edges_[0] = w.low;
    do {
      const double from = edges_[panels_], rate = std::min(window.rate, kFlatBeyond / from);
      const double smooth = widening * kPanelWidth / std::hypot(1 / window.chi.spread(), rate);
      // Four cells' kinks are strongest where S is small.
      const double kinked = has_kinks() ? std::max(widening * kKinkedPanel / rate, from) : smooth;
      edges_[++panels_] = from + std::min(smooth, kinked);
    } while (edges_[panels_] < w.high && panels_ < kMostPanels);
    const double shrink = w.width() > 0 ? w.width() / (edges_[panels_] - w.low) : 0;
    for (std::size_t i = 1; i <= panels_; ++i) edges_[i] = w.low + (edges_[i] - w.low) * shrink;
    // At few df, the last two panels are usually past the kinks, and one long rule does for both.
    ends_long_ = is_skewed && has_kinks() && panels_ > 2 &&
                 window.roughness.kinks == Roughness::Kinks::kFaint &&
                 edges_[panels_ - 2] * window.rate > kLongFrom;
    if (ends_long_) --panels_, edges_[panels_] = edges_[panels_ + 1];
    if (window.roughness.unseen > tolerance || !window.chi_rules.covers(w)) return;
    while (whole_ < window.rule.pieces() && first_level(whole_) != Cell::kPanel) ++whole_;
  }

  std::size_t size() const { return whole_ + (window_.rule.pieces() - whole_) * panels_; }

  Cell operator[](std::size_t index) const {
    // Small w is cheap, and so are the first pieces. With them last, the threads finish together.
    const std::vector<double>& x = window_.rule.breaks();
    if (index < whole_) {
      const std::size_t piece = whole_ - 1 - index;
      return {piece, {x[piece], x[piece + 1]}, window_.w, first_level(piece)};
    }
    const std::size_t pieces = window_.rule.pieces() - whole_, rest = index - whole_;
    const std::size_t piece = whole_ + rest % pieces, panel = panels_ - 1 - rest / pieces;
    const Range w{edges_[panel], edges_[panel + 1]};
    return {piece, {x[piece], x[piece + 1]}, w, Cell::kPanel, ends_long_ && panel + 1 == panels_};
  }

 private:
  bool has_kinks() const {
    return window_.roughness.kinks != Roughness::Kinks::kNone &&
           window_.rule.problem().intervals() == 4;
  }

  int first_level(std::size_t piece) const {
    const double a =
        window_.chi.spread() * std::hypot(window_.rule.breaks()[piece + 1], window_.rate);
    const auto& sizes = ChiRules::kSizes;
    const auto enough = std::lower_bound(sizes.begin(), sizes.end(), horner(kGaussNodes, 3, a));
    return enough == sizes.end() ? Cell::kPanel : static_cast<int>(enough - sizes.begin());
  }

  static constexpr std::size_t kMostPanels = 80;
  const Window& window_;
  double edges_[kMostPanels + 1];
  std::size_t panels_ = 0, whole_ = 0;
  bool ends_long_;
};

// Up to kChunk values of gamma in rising order of |gamma|, and where their results go.
struct Chunk {
  double gamma[kChunk];
  std::size_t place[kChunk];
  int count = 0;

  void add(double value, std::size_t index) {
    int i = count++;
    for (; i > 0 && std::abs(gamma[i - 1]) > std::abs(value); --i) {
      gamma[i] = gamma[i - 1], place[i] = place[i - 1];
    }
    gamma[i] = value, place[i] = index;
  }
};

// The integral for one chunk, in rounds. Cells are accepted one by one, so a gamma's summed error
// estimate can still be too large: its worst cells are then done again to a stricter standard.
class ChunkIntegration {
 public:
  ChunkIntegration(const Window& window, const Layout& layout, const Chunk& chunk, bool moments)
      : window_(window),
        layout_(layout),
        chunk_(chunk),
        size_(layout.size() * static_cast<std::size_t>(chunk.count)),
        spill_(size_ > kOnStack ? size_ : 0),
        parts_(size_ > kOnStack ? spill_.data() : on_stack_),
        moments_(moments ? size_ * kMoments : 0) {
    std::fill_n(parts_, size_, Estimate{0, HUGE_VAL});
    std::fill_n(open_, chunk.count, true);
  }

  void run(double tolerance, const Results& out) {
    double cell_tolerance = kShareOfCell * tolerance;
    for (int round = 0; round < kRounds; ++round, cell_tolerance /= kTightening) {
      const auto task = [&](std::size_t cell) { improve(cell, cell_tolerance); };
      parallel_for(layout_.size(), task, chunk_.count > 1);
      if (close_finished(tolerance, out)) return;
    }
    const auto failed = std::find(open_, open_ + chunk_.count, true) - open_;
    throw ConvergenceError(message("the quadrature could not reach its tolerance of ", tolerance,
                                   " at gamma = ", chunk_.gamma[failed]));
  }

  void store_moments(double* moments) const {
    const std::size_t size = window_.rule.pieces() * kMoments;
    for (int i = 0; i < chunk_.count; ++i) {
      double* of_gamma = moments + chunk_.place[i] * size;
      std::fill_n(of_gamma, size, 0.0);
      for (std::size_t cell = 0; cell < layout_.size(); ++cell) {
        double* out = of_gamma + layout_[cell].piece * kMoments;
        for (int k = 0; k < kMoments; ++k) out[k] += moments_[index(cell, i) * kMoments + k];
      }
    }
  }

 private:
  static constexpr std::size_t kOnStack = 1024;

  std::size_t index(std::size_t cell, int i) const {
    return cell * static_cast<std::size_t>(chunk_.count) + static_cast<std::size_t>(i);
  }

  void improve(std::size_t cell, double tolerance) {
    if (layout_[cell].level != Cell::kPanel) tolerance *= kShareIfWhole;
    Request requests[kChunk];
    int count = 0;
    for (int i = 0; i < chunk_.count; ++i) {
      Estimate& part = parts_[index(cell, i)];
      if (!open_[i] || part.error <= tolerance) continue;
      double* moments = moments_.empty() ? nullptr : &moments_[index(cell, i) * kMoments];
      requests[count++] = {chunk_.gamma[i], &part, moments};
    }
    if (count > 0) integrate_cell(window_, layout_[cell], requests, count, tolerance);
  }

  // Sums in the cells' order, so that no result depends on the threads.
  bool close_finished(double tolerance, const Results& out) {
    bool all = true;
    for (int i = 0; i < chunk_.count; ++i) {
      if (!open_[i]) continue;
      Estimate total{0, 0};
      for (std::size_t cell = 0; cell < layout_.size(); ++cell) total += parts_[index(cell, i)];
      out.values[chunk_.place[i]] = total.value;
      if (out.errors != nullptr) out.errors[chunk_.place[i]] = total.error;
      open_[i] = !(total.error <= kShareOfSum * tolerance);
      all &= !open_[i];
    }
    return all;
  }

  const Window& window_;
  const Layout& layout_;
  const Chunk& chunk_;
  std::size_t size_;
  Estimate on_stack_[kOnStack];
  std::vector<Estimate> spill_;
  Estimate* parts_;  // [cell][gamma]
  std::vector<double> moments_;
  bool open_[kChunk];
};

}  // namespace

double Window::w_span(const Cell& cell) const {
  if (cell.is_long) return cell.w.width() * kronrod::kNodes / kronrod::kLongNodes;
  if (cell.level == Cell::kPanel) return cell.w.width();
  return kGaussSpan * chi.spread() /
         std::sqrt(ChiRules::kSizes[static_cast<std::size_t>(cell.level)]);
}

void Window::integrate(const double* gamma, std::size_t count, double tolerance,
                       const Results& out) const {
  const Layout layout(*this, tolerance);
  const auto run_chunk = [&](std::size_t index) {
    Chunk chunk;
    for (std::size_t i = index * kChunk; i < std::min(count, (index + 1) * kChunk); ++i) {
      if (std::isnan(gamma[i])) {
        out.values[i] = gamma[i];
      } else {
        chunk.add(gamma[i], i);
      }
    }
    ChunkIntegration integration(*this, layout, chunk, out.moments != nullptr);
    integration.run(tolerance, out);
    if (out.moments != nullptr) integration.store_moments(out.moments);
  };
  // A few chunks would balance badly, so their cells are shared among the threads instead.
  const std::size_t chunks = (count + kChunk - 1) / kChunk;
  if (chunks >= 8 * static_cast<std::size_t>(thread_count()))
    return parallel_for(chunks, run_chunk);
  for (std::size_t index = 0; index < chunks; ++index) run_chunk(index);
}

}  // namespace priorci
