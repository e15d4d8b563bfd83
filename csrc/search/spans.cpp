#include "search/spans.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "integrals/extremes.hpp"
#include "integrals/over_gamma.hpp"
#include "simd/own_rules.hpp"

namespace priorci::search {
namespace {

// If a stretch still fails after so many halvings, its two optima differ in kind, and it gets the
// standard interval.
constexpr int kMostHalvings = 6;
// The ends' rules stay this far under the cap, or this share of it if that is less. That costs
// under 1e-3 of the gain.
constexpr double kReserve = 5e-4, kReservedShare = 0.01;

constexpr std::array<double, 3> kChecked{0.25, 0.5, 0.75};  // values of t
constexpr std::size_t kMiddle = 1;                          // the position of 1/2 among those
// The sag that is allowed for is this many times the largest measured, as it is not quite a
// parabola.
constexpr double kSafety = 2;
constexpr double kCurveTolerance = kLowestCoverageTolerance;
// The coverage may dip by this much. With the curves' error, that is within the promised 1e-7.
constexpr double kAllowance = 4e-8;
// A trial widening, over d. It is so small that its effect is linear, yet far above the tolerance.
constexpr double kTrialWidening = 1e-3;
constexpr int kPerPanel = 40;  // The curves are compared at twice as many points as define them.

Curve excess_of(const Rule& rule) { return excess_curve(rule, kCurveTolerance, false, {}); }
Curve saving_of(const Rule& rule) { return saving_curve(rule, kCurveTolerance, false, {}); }

// The rule at one end of a stretch, with its curves.
struct End {
  explicit End(Rule its_rule)
      : rule(std::move(its_rule)), excess(excess_of(rule)), saving(saving_of(rule)) {}

  Rule rule;
  Curve excess, saving;
};

// One margin as a function of gamma: at both ends of a stretch, and at each checked t between.
struct MarginAlongStretch {
  const Curve &first, &last;
  std::vector<Curve> inner;
  double room;  // This is added to each of them.

  // Returns values of gamma that resolve all the curves, and include their minima.
  Values grid() const {
    Values edges, gamma;
    const auto include = [&](const Curve& curve) {
      edges.insert(edges.end(), curve.edges().begin(), curve.edges().end());
      for (const Curve::Point& minimum : curve.minima()) gamma.push_back(minimum.gamma);
    };
    include(first);
    include(last);
    for (const Curve& curve : inner) include(curve);
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
    for (std::size_t i = 1; i < edges.size(); ++i) {
      const double step = (edges[i] - edges[i - 1]) / kPerPanel;
      for (int k = 0; k < kPerPanel; ++k) gamma.push_back(edges[i - 1] + k * step);
    }
    return gamma;
  }

  // Returns by how much the margin sags more than it has room to. Say that it is A and B at the
  // ends, and sags below the straight line by c t (1 - t). Then (1 - t) A + t B - c t (1 - t) is
  // never negative if and only if c <= (sqrt(A) + sqrt(B))^2.
  double excess_sag(double gamma) const {
    const double a = first.value(gamma) + room, b = last.value(gamma) + room;
    double sag = -HUGE_VAL;
    for (std::size_t k = 0; k < kChecked.size(); ++k) {
      const double t = kChecked[k];
      sag = std::max(sag, ((1 - t) * a + t * b - (inner[k].value(gamma) + room)) / (t * (1 - t)));
    }
    const double root = std::sqrt(std::max(a, 0.0)) + std::sqrt(std::max(b, 0.0));
    return kSafety * sag - root * root;
  }
};

// The rules between two ends, for any widening.
class Interpolation {
 public:
  Interpolation(const Rule& first, const Rule& last) : first_(first), last_(last) {
    const double low = first.problem().rho(), high = last.problem().rho();
    for (const double t : kChecked)
      problems_.push_back(first.problem().at_rho(low + t * (high - low)));
    // The widening is d on every piece but the last, where it falls to 0 at r.
    const double d = first.problem().critical_value();
    const std::size_t final_piece = first.pieces() - 1;
    shape_.resize(first.pieces() * kCubicOrder);
    for (std::size_t piece = 0; piece <= final_piece; ++piece) shape_[piece * kCubicOrder] = d;
    shape_[final_piece * kCubicOrder + 1] = -d / (first.r() - first.breaks()[final_piece]);
  }

  // Returns the rule at the kth checked value of t.
  Rule rule(std::size_t k, double widening) const {
    const double t = kChecked[k];
    Values b = first_.b_coefficients(), s = first_.s_coefficients();
    for (std::size_t i = 0; i < b.size(); ++i) {
      b[i] += t * (last_.b_coefficients()[i] - b[i]);
      s[i] += t * (last_.s_coefficients()[i] - s[i] + (1 - t) * widening * shape_[i]);
    }
    return {problems_[k], first_.breaks(), std::move(b), std::move(s)};
  }

  Stretch stretch(double widening) const {
    Stretch result{last_.problem().rho(), Values(shape_.size() * simd::RhoTable::kCubics)};
    for (std::size_t i = 0; i < shape_.size(); ++i) {
      const double b = first_.b_coefficients()[i], s = first_.s_coefficients()[i];
      const double terms[] = {b, last_.b_coefficients()[i] - b, s, last_.s_coefficients()[i] - s,
                              widening * shape_[i]};
      const std::size_t piece = i / kCubicOrder, power = i % kCubicOrder;
      for (std::size_t k = 0; k < simd::RhoTable::kCubics; ++k) {
        result.cubics[(piece * simd::RhoTable::kCubics + k) * kCubicOrder + power] = terms[k];
      }
    }
    return result;
  }

 private:
  const Rule &first_, &last_;
  std::vector<std::shared_ptr<const Problem>> problems_;
  Values shape_;
};

// Returns the widening that makes up the coverage which interpolation loses.
double widening_needed(const Interpolation& between, const End& first, const End& last) {
  MarginAlongStretch coverage{first.excess, last.excess, {}, kAllowance};
  for (std::size_t k = 0; k < kChecked.size(); ++k) {
    coverage.inner.push_back(excess_of(between.rule(k, 0)));
  }
  std::optional<Curve> widened;
  double widening = 0;
  for (const double gamma : coverage.grid()) {
    const double lacking = coverage.excess_sag(gamma);
    if (!(lacking > 0)) continue;
    if (!widened) widened = excess_of(between.rule(kMiddle, kTrialWidening));
    const double gain = widened->value(gamma) - coverage.inner[kMiddle].value(gamma);
    // In the middle of the stretch, t (1 - t) is 1/4.
    widening = std::max(widening, lacking * kTrialWidening / 4 / std::max(gain, 1e-300));
  }
  return widening;
}

// Returns the stretch between two ends, or nothing if no widening keeps the coverage and the cap.
std::optional<Stretch> interpolated(const End& first, const End& last, double max_loss) {
  const Interpolation between(first.rule, last.rule);
  const double widening = widening_needed(between, first, last);
  if (widening > max_loss) return std::nullopt;  // That alone would use up half of the cap.

  const double largest_width = std::sqrt(1 + max_loss);
  MarginAlongStretch cap{first.saving, last.saving, {}, largest_width - 1};
  for (std::size_t k = 0; k < kChecked.size(); ++k) {
    const Rule rule = between.rule(k, widening);
    cap.inner.push_back(saving_of(rule));
    if (largest_volume(rule, cap.inner.back()).value > largest_width) return std::nullopt;
    if (lowest_coverage(rule).value < rule.problem().confidence() - kAllowance) return std::nullopt;
  }
  for (const double gamma : cap.grid()) {
    if (cap.excess_sag(gamma) > 0) return std::nullopt;
  }
  return between.stretch(widening);
}

Tuning tuning_of_ends(const TableSettings& table) {
  return {table.lambda, table.max_loss - std::min(kReserve, kReservedShare * table.max_loss)};
}

// Appends the stretches from one end to another, halving the range up to that many times.
void add_stretches(const TableSettings& table, Range rho, const End& first, const End& last,
                   int halvings, std::vector<Stretch>& stretches) {
  if (std::optional<Stretch> stretch = interpolated(first, last, table.max_loss)) {
    stretches.push_back(std::move(*stretch));
  } else if (halvings == 0) {
    const double d = first.rule.problem().critical_value();
    stretches.push_back(standard_stretch(rho.high, first.rule.pieces(), d));
  } else {
    const double half = (rho.low + rho.high) / 2;
    const End middle(optimise(first.rule.problem().at_rho(half), tuning_of_ends(table)).rule);
    add_stretches(table, {rho.low, half}, first, middle, halvings - 1, stretches);
    add_stretches(table, {half, rho.high}, middle, last, halvings - 1, stretches);
  }
}

}  // namespace

// Every search starts afresh. A start from a neighbour's rule would save steps, but can end at
// another local optimum, and so move an interval by 2% of its half-width.
Optimum end_rule(const TableSettings& table, double rho) {
  const Values loading{rho > table.no_correlation ? rho : 0};
  return optimise(contrast_problems(loading, table.df, table.confidence)[0], tuning_of_ends(table));
}

std::vector<std::vector<Stretch>> build_spans(const TableSettings& table,
                                              const std::vector<Range>& spans, EndRules& ends,
                                              const Progress& progress) {
  // A higher rho takes longer, so those go first, and the threads then finish together.
  std::map<double, std::optional<End>> needed;
  for (const Range& span : spans) {
    needed[span.low];
    needed[span.high];
  }
  Values rho, loadings;
  for (auto end = needed.rbegin(); end != needed.rend(); ++end) {
    rho.push_back(end->first);
    loadings.push_back(end->first > table.no_correlation ? end->first : 0);
  }
  const auto problems = contrast_problems(loadings, table.df, table.confidence);
  const auto find_end = [&](std::size_t i) {
    const auto known = ends.find(rho[i]);
    needed.at(rho[i]).emplace(
        known != ends.end() ? known->second : optimise(problems[i], tuning_of_ends(table)).rule);
  };
  run_with_progress(rho.size(), find_end, progress);
  for (const auto& [place, end] : needed) ends.emplace(place, end->rule);

  std::vector<std::vector<Stretch>> stretches(spans.size());
  const auto build = [&](std::size_t from_last) {
    const std::size_t i = spans.size() - 1 - from_last;
    add_stretches(table, spans[i], *needed.at(spans[i].low), *needed.at(spans[i].high),
                  kMostHalvings, stretches[i]);
  };
  run_with_progress(spans.size(), build, [&](std::size_t done) {
    if (progress) progress(rho.size() + done);
  });
  return stretches;
}

Stretch standard_stretch(double high, std::size_t pieces, double critical_value) {
  constexpr std::size_t kPerPiece = simd::RhoTable::kCubics * kCubicOrder,
                        kStartOfS = 2 * kCubicOrder;
  Stretch stretch{high, Values(pieces * kPerPiece)};
  for (std::size_t piece = 0; piece < pieces; ++piece) {
    stretch.cubics[piece * kPerPiece + kStartOfS] = critical_value;
  }
  return stretch;
}

}  // namespace priorci::search
