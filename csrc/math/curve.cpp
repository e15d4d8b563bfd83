#include "math/curve.hpp"

#include <algorithm>
#include <cmath>

#include "math/combine.hpp"
#include "math/normal.hpp"
#include "math/polynomial.hpp"
#include "math/quadrature.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr std::size_t kPoints = Curve::kPoints;
constexpr std::size_t kTested = 3;  // last coefficients: one or two could vanish by symmetry
constexpr std::size_t kScan = 8 * kPoints;  // points of a panel at which minima are bracketed
constexpr int kGoldenSteps = 16;  // narrow a bracket 2000-fold, which leaves rounding in the value
constexpr std::size_t kMostPanels = 2000;
constexpr int kMostHalvings = 25;
constexpr double kFirstWidth = 4, kWidening = 0.6;  // the normal density's scale, and then W's

struct Tables {
  double node[kPoints], barycentric[kPoints], fit[kPoints * kPoints];
  double scan[kScan], at_scan[kPoints * kScan];

  Tables() {
    for (std::size_t i = 0; i < kPoints; ++i) {
      const double angle = kPi * (static_cast<double>(kPoints - i) - 0.5) / kPoints;
      node[i] = std::cos(angle);
      barycentric[i] = (i % 2 ? -1 : 1) * std::sin(angle);
      for (std::size_t k = 0; k < kPoints; ++k)
        fit[i * kPoints + k] = std::cos(static_cast<double>(k) * angle) * (k ? 2.0 : 1.0) / kPoints;
    }
    for (std::size_t i = 0; i < kScan; ++i) {
      const double angle = kPi * static_cast<double>(kScan - i) / kScan;
      scan[i] = std::cos(angle);
      for (std::size_t k = 0; k < kPoints; ++k)
        at_scan[k * kScan + i] = std::cos(static_cast<double>(k) * angle);
    }
  }
};

const Tables& tables() {
  static const Tables instance;
  return instance;
}

double between(double low, double high, double place) {
  return low + 0.5 * (high - low) * (1 + place);
}

// Returns room for that many values. A vector would spend time on setting them to zero first.
std::shared_ptr<double> unset_values(std::size_t count) {
  return {new double[count], std::default_delete<double[]>()};
}

// Fills the series, and says whether it has converged.
bool fit_series(const double* values, double tolerance, double* series) {
  double size = 1, tail = 0;
  std::fill_n(series, kPoints, 0.0);
  add_combination(values, kPoints, tables().fit, kPoints, kPoints, series);
  for (std::size_t k = 0; k < kPoints; ++k) {
    size = std::max(size, std::abs(values[k]));
    if (k + kTested >= kPoints) tail = std::max(tail, std::abs(series[k]));
  }
  return tail <= tolerance * size;
}

}  // namespace

Curve::Curve(const Sampler& sampler, std::size_t extras, const std::vector<double>& edges,
             double tolerance)
    : extras_(extras) {
  std::vector<Range> open;
  for (std::size_t i = 1; i < edges.size(); ++i) open.push_back({edges[i - 1], edges[i]});
  for (int depth = 0; !open.empty(); ++depth) {
    if (open.size() > kMostPanels || depth > kMostHalvings) {
      throw ConvergenceError("the curve is too rough to search over all gamma");
    }
    std::vector<double> gamma;
    for (const Range& range : open) {
      for (double node : tables().node) gamma.push_back(between(range.low, range.high, node));
    }
    std::vector<double> values(gamma.size());
    const std::shared_ptr<double> others = extras ? unset_values(gamma.size() * extras) : nullptr;
    sampler(gamma.data(), gamma.size(), values.data(), others.get());
    std::vector<Range> halves;
    for (std::size_t i = 0; i < open.size(); ++i) {
      Panel panel{open[i].low, open[i].high, {}, {}};
      if (fit_series(&values[i * kPoints], tolerance, panel.series)) {
        if (extras) panel.extras = {others, others.get() + i * kPoints * extras};
        panels_.push_back(std::move(panel));
      } else {
        const double middle = 0.5 * (panel.low + panel.high);
        halves.insert(halves.end(), {{panel.low, middle}, {middle, panel.high}});
      }
    }
    open = std::move(halves);
  }
  std::sort(panels_.begin(), panels_.end(),
            [](const Panel& a, const Panel& b) { return a.low < b.low; });
  for (const Panel& panel : panels_) edges_.push_back(panel.low);
  edges_.push_back(edges.back());
}

std::vector<double> Curve::nodes() const {
  std::vector<double> gamma;
  for (const Panel& panel : panels_) {
    for (double node : tables().node) gamma.push_back(between(panel.low, panel.high, node));
  }
  return gamma;
}

double Curve::Panel::place(double gamma) const {
  return std::clamp((2 * gamma - low - high) / (high - low), -1.0, 1.0);
}

const Curve::Panel& Curve::panel_at(double gamma) const {
  const auto inner = edges_.begin() + 1;
  return panels_[static_cast<std::size_t>(std::lower_bound(inner, edges_.end() - 1, gamma) -
                                          inner)];
}

// Clenshaw's recurrence.
double Curve::value(double gamma) const {
  const Panel& panel = panel_at(gamma);
  const double z = panel.place(gamma);
  double next = 0, after = 0;
  for (std::size_t k = kPoints - 1; k > 0; --k) {
    const double now = (panel.series[k] - after) + 2 * z * next;
    after = next, next = now;
  }
  return (panel.series[0] - after) + z * next;
}

// The barycentric formula.
void Curve::add_extras(double gamma, double weight, double* sums) const {
  const Panel& panel = panel_at(gamma);
  const double z = panel.place(gamma);
  const Tables& fixed = tables();
  double shares[kPoints], total = 0;
  for (std::size_t i = 0; i < kPoints; ++i) {
    const double distance = z - fixed.node[i];
    total += shares[i] = fixed.barycentric[i] / (distance == 0 ? 1e-200 : distance);
  }
  for (double& share : shares) share *= weight / total;
  add_combination(shares, kPoints, panel.extras.get(), extras_, extras_, sums);
}

Curve Curve::mapped(std::size_t count,
                    const std::function<void(const double*, double*)>& map) const {
  Curve result;
  result.extras_ = count, result.edges_ = edges_;
  for (const Panel& panel : panels_) {
    const std::shared_ptr<double> mapped = unset_values(kPoints * count);
    for (std::size_t i = 0; i < kPoints; ++i) {
      map(panel.extras.get() + i * extras_, mapped.get() + i * count);
    }
    Panel copy = panel;
    copy.extras = mapped;
    result.panels_.push_back(std::move(copy));
  }
  return result;
}

std::vector<Curve::Point> Curve::minima() const {
  std::vector<Point> scan;
  scan.reserve(panels_.size() * kScan + 1);
  const double* places = tables().scan;
  for (const Panel& panel : panels_) {
    double values[kScan]{};
    add_combination(panel.series, kPoints, tables().at_scan, kScan, kScan, values);
    for (std::size_t i = 0; i < kScan; ++i)
      scan.push_back({between(panel.low, panel.high, places[i]), values[i]});
  }
  scan.push_back({edges_.back(), value(edges_.back())});
  std::vector<Point> found;
  for (std::size_t i = 0; i < scan.size(); ++i) {
    const Point &before = scan[i > 0 ? i - 1 : 0], &after = scan[std::min(i + 1, scan.size() - 1)];
    if ((i > 0 && scan[i].value >= before.value) || scan[i].value > after.value) continue;
    const Point inside = least_between(before.gamma, after.gamma);
    found.push_back(inside.value < scan[i].value ? inside : scan[i]);
  }
  return found;
}

// Golden-section search.
Curve::Point Curve::least_between(double low, double high) const {
  constexpr double kGolden = 0.6180339887498949;
  const auto at = [&](double gamma) { return Point{gamma, value(gamma)}; };
  Point best = at(low + kGolden * (high - low));
  for (int step = 0; step < kGoldenSteps; ++step) {
    const Point trial = at(low + high - best.gamma);
    const Point worse = trial.value < best.value ? best : trial;
    if (trial.value < best.value) best = trial;
    (worse.gamma < best.gamma ? low : high) = worse.gamma;
  }
  return best;
}

std::vector<double> widening_edges(double reach, const std::vector<double>& known) {
  std::vector<double> edges = known;
  double edge = 0;
  do {
    edges.push_back(edge += std::max(kFirstWidth, kWidening * edge));
  } while (edge < reach);
  return panel_edges(0, edge, edges);
}

}  // namespace priorci
