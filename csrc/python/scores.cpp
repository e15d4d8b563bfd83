// Score intervals for proportions and counts.
#include <array>
#include <utility>

#include "python/support.hpp"
#include "runtime/errors.hpp"
#include "score/cells.hpp"
#include "score/search.hpp"
#include "score/skewness.hpp"

namespace priorci::python {
namespace {

using namespace score;

// The smoothed fit's estimates, errors, statistics and rho.
using SmoothedFit = std::array<Array, 4>;

// The targets' weights, after their cells unless they have a weight for every cell.
using Targets = std::pair<std::optional<Integers>, Array>;

CellCounts counts_of(Link link, const Targets& targets, const Array& events, const Array& sizes,
                     const Array& dispersions, bool is_corrected) {
  const Array& weights = targets.second;
  require(weights.ndim() == 2 && weights.size() > 0 && events.size() == sizes.size() &&
              events.ndim() > 0 && (targets.first || shape_of(events).back() == weights.shape(1)) &&
              dispersions.size() == weights.shape(0),
          "the shapes do not match");
  const auto cells = static_cast<std::size_t>(shape_of(events).back()),
             terms = static_cast<std::size_t>(weights.shape(1));
  return {link,           size_of(events) / cells,
          cells,          size_of(weights) / terms,
          terms,          positions_of(targets.first, size_of(weights), cells),
          weights.data(), events.data(),
          sizes.data(),   dispersions.data(),
          is_corrected};
}

// Returns the estimates, the new lower and upper ends, and the standard ones.
std::array<Array, 5> cell_intervals(Link link, const Targets& targets, const Array& events,
                                    const Array& sizes, const Array& dispersions, bool is_corrected,
                                    const SmoothedFit& fit, const Rules& rules,
                                    const Array& critical_values, const Array& kappas,
                                    const std::optional<Integers>& given_places) {
  const CellCounts counts = counts_of(link, targets, events, sizes, dispersions, is_corrected);
  for (const Array& part : fit) {
    require(size_of(part) == counts.experiments * counts.intervals, "the shapes do not match");
  }
  const int* places = positions_of(given_places, size_of(fit[0]), rules.size());
  require(size_of(critical_values) == rules.size() && size_of(kappas) == rules.size() &&
              (places || rules.size() == counts.intervals),
          "each interval needs a rule and a critical value");
  std::array<Array, 5> results;
  for (Array& result : results) result = Array(shape_of(fit[0]));
  const IntervalArrays out{results[0].mutable_data(), results[1].mutable_data(),
                           results[2].mutable_data(), results[3].mutable_data(),
                           results[4].mutable_data()};
  const SmoothedArrays smoothed{fit[0].data(), fit[1].data(), fit[2].data(), fit[3].data()};
  {
    const LongWork work;
    fill_intervals(counts, smoothed, rules, critical_values.data(), kappas.data(), out, places);
  }
  return results;
}

Array cell_statistics(Link link, const Targets& targets, const Array& events, const Array& sizes,
                      const Array& dispersions, bool is_corrected, const Array& errors,
                      const Array& nulls) {
  const CellCounts counts = counts_of(link, targets, events, sizes, dispersions, is_corrected);
  const std::size_t places = counts.experiments * counts.intervals;
  require(size_of(errors) == places && (places ? size_of(nulls) % places : size_of(nulls)) == 0,
          "the shapes do not match");
  return map_array(nulls, [&](const double* in, std::size_t count, double* out) {
    fill_statistics(counts, errors.data(), in, count, out);
  });
}

// A profile whose restricted fits are made by a Python function, from the target to the statistic.
struct FittedProfile {
  py::function statistic;
  double start, unit, farthest;  // The target falls from `start` to `farthest`, by w units.

  double limit() const { return (start - farthest) / unit; }
  ScorePoint origin() const { return at(0); }
  ScorePoint at(double w) const {
    const double target = start - w * unit;
    return {w, target, statistic(target).cast<double>()};
  }
};

// Returns the lower ends of the new and of the standard interval, which may be minus infinity.
std::pair<double, double> fitted_lower_ends(py::function statistic, double start, double farthest,
                                            const std::array<double, 4>& fit, const Rules& rules,
                                            std::size_t interval, double d) {
  const Smoothed smoothed{fit[0], fit[1], fit[2], fit[3]};
  const FittedProfile profile{std::move(statistic), start, smoothed.error, farthest};
  const double guess = std::max(start - smoothed.estimate, 0.0) / smoothed.error + d;
  const Ends ends = lower_ends(profile, smoothed, rules[interval], d, guess, -INFINITY);
  return {ends.of_rule, ends.standard};
}

}  // namespace

void register_scores(py::module_& module) {
  py::enum_<Link>(module, "Link", py::module_local())
      .value("IDENTITY", Link::kIdentity)
      .value("LOGARITHM", Link::kLogarithm)
      .value("LOGIT", Link::kLogit)
      .value("LOG_RATE", Link::kLogRate);
  module.def("cell_score_intervals", cell_intervals);
  module.def("cell_score_statistics", cell_statistics);
  module.def("corrected_for_skewness", corrected);
  module.def("fitted_lower_ends", fitted_lower_ends);
}

}  // namespace priorci::python
