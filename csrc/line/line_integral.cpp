#include "line/line_integral.hpp"

#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci::line {
namespace {

constexpr std::size_t kChunk = simd::kBatch / 2;  // values of gamma, each with up to two signs

// Near the standard rule the weights vanish, but their derivatives do not. So a panel counts as at
// least as large as it would be if s differed from d by this share.
constexpr double kLeastDeparture = 0.01;

class Chunk {
 public:
  Chunk(const Integral& integral, const double* gamma, std::size_t count, const Results& out)
      : integral_(integral),
        rule_(integral.rule),
        density_(rule_.problem().noncentral_t()),
        out_(out) {
    for (std::size_t i = 0; i < count; ++i) {
      out.values[i] = std::isnan(gamma[i]) ? gamma[i] : 0;
      const double mu = gamma[i] * integral.per_gamma;
      add(integral.adds_mirror ? std::abs(mu) : mu, i);
      if (integral.adds_mirror) add(-std::abs(mu), i);
    }
    if (out.errors != nullptr) std::fill_n(out.errors, count, 0.0);
    if (out.moments != nullptr) std::fill_n(out.moments, count * rule_.pieces() * kMoments, 0.0);
  }

  void run(double tolerance) {
    const int sides = integral_.has_shift ? 2 : 1;
    const double share = tolerance / static_cast<double>(2 * sides * rule_.pieces());
    for (std::size_t piece = 0; piece < rule_.pieces(); ++piece) {
      const Range x{rule_.breaks()[piece], rule_.breaks()[piece + 1]};
      for (int side = 0; side < sides; ++side) refine({piece, 1.0 - 2 * side, x}, all_, share, 0);
    }
  }

 private:
  void add(double mu, std::size_t place) {
    mu_[all_.count] = mu, place_[all_.count] = place;
    all_.add(all_.count);
  }

  void refine(const Panel& panel, const Members& members, double tolerance, int depth) {
    Members unfinished;
    visit(panel, members, tolerance, unfinished);
    if (unfinished.count == 0) return;
    if (depth == kMostHalvings) {
      throw ConvergenceError(message("the quadrature could not reach its tolerance at gamma = ",
                                     mu_[unfinished.index[0]] / integral_.per_gamma));
    }
    if (depth > 4) check_interrupt();
    const double middle = 0.5 * (panel.x.low + panel.x.high);
    for (const Range half : {Range{panel.x.low, middle}, Range{middle, panel.x.high}}) {
      refine({panel.piece, panel.side, half}, unfinished, kShareOfHalf * tolerance, depth + 1);
    }
  }

  // Each member is dropped as negligible, accepted, or left for the halves.
  void visit(const Panel& panel, const Members& members, double tolerance, Members& unfinished) {
    const double half = 0.5 * panel.x.width(), start = panel.x.low - rule_.breaks()[panel.piece];
    for (int j = 0; j < kronrod::kNodes; ++j) nodes_.y[j] = start + half * (1 + kronrod::kNode[j]);
    if (!integral_.integrand.place(panel, nodes_)) {
      unfinished = members;
      return;
    }
    const double departure = kLeastDeparture * rule_.problem().critical_value();
    double size = 0;
    for (int j = 0; j < kronrod::kNodes; ++j) {
      size += half * kronrod::kWeight[j] *
              (std::abs(nodes_.weight[j]) + departure * std::abs(nodes_.first[j]));
    }
    const Range psi = range_over_panel(nodes_.psi);
    const Range reach = live_noncentralities(density_, psi, size, kShareOfSkipped * tolerance);
    Members live;
    for (int i = 0; i < members.count; ++i) {
      const int member = live.index[live.count] = members.index[i];
      batch_.gamma[live.count] = mu_[member];
      live.count += reach.holds(mu_[member]);
    }
    if ((batch_.count = live.count) == 0) return;
    if (misses_peak(nodes_.psi, density_)) {
      unfinished = live;
      return;
    }
    const simd::Routines& loops = simd::routines();
    (out_.moments ? loops.line_moments : loops.line_sums)(density_.form(), nodes_, batch_, sums_);
    const double rounding = rounding_share(psi);
    for (int i = 0; i < live.count; ++i) {
      const double value = half * sums_.value[i], error = half * sums_.error[i];
      if (!(error <= tolerance + std::max(tolerance, rounding) * std::abs(value))) {
        unfinished.add(live.index[i]);
        continue;
      }
      const std::size_t place = place_[live.index[i]];
      out_.values[place] += value;
      if (out_.errors != nullptr) out_.errors[place] += error;
      if (out_.moments != nullptr) add_moments(panel, i, place);
    }
  }

  // The boundary is b + s, and b changes sign with x.
  void add_moments(const Panel& panel, int i, std::size_t place) {
    double* moments = out_.moments + (place * rule_.pieces() + panel.piece) * kMoments;
    const double half = 0.5 * panel.x.width(), by_b = integral_.has_shift ? panel.side : 0;
    for (int k = 0; k < kFirstMoments; ++k) {
      const double first = half * sums_.first[k][i];
      moments[kMomentsS + k] += first, moments[kMomentsB + k] += by_b * first;
    }
    for (int k = 0; k < kSecondMoments; ++k) {
      const double second = half * sums_.second[k][i];
      moments[kMomentsSS + k] += second, moments[kMomentsBS + k] += by_b * second;
      moments[kMomentsBB + k] += by_b * by_b * second;
    }
  }

  const Integral& integral_;
  const Rule& rule_;
  const NoncentralT& density_;
  const Results out_;
  Members all_;
  double mu_[simd::kBatch];
  std::size_t place_[simd::kBatch];  // of each member's gamma
  simd::LineNodes nodes_;
  simd::Batch batch_;
  simd::LineSums sums_;
};

}  // namespace

void Integral::integrate(const double* gamma, std::size_t count, double tolerance,
                         const Results& out) const {
  parallel_for((count + kChunk - 1) / kChunk, [&](std::size_t index) {
    const std::size_t first = index * kChunk;
    const Results part{out.values + first,
                       out.moments ? out.moments + first * rule.pieces() * kMoments : nullptr,
                       out.errors ? out.errors + first : nullptr};
    Chunk(*this, gamma + first, std::min(kChunk, count - first), part).run(tolerance);
  });
}

}  // namespace priorci::line
