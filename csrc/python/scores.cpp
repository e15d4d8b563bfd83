// Score intervals for proportions and counts.
#include <array>
#include <optional>
#include <tuple>
#include <utility>

#include "python/support.hpp"
#include "runtime/errors.hpp"
#include "score/adjusted.hpp"
#include "score/cells.hpp"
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
template <class Fill>
std::array<Array, 5> filled_intervals(const SmoothedFit& fit, const Fill& fill) {
  std::array<Array, 5> results;
  for (Array& result : results) result = Array(shape_of(fit[0]));
  const IntervalArrays out{results[0].mutable_data(), results[1].mutable_data(),
                           results[2].mutable_data(), results[3].mutable_data(),
                           results[4].mutable_data()};
  const SmoothedArrays smoothed{fit[0].data(), fit[1].data(), fit[2].data(), fit[3].data()};
  {
    const LongWork work;
    fill(smoothed, out);
  }
  return results;
}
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
  return filled_intervals(fit, [&](const SmoothedArrays& smoothed, const IntervalArrays& out) {
    fill_intervals(counts, smoothed, rules, critical_values.data(), kappas.data(), out, places);
  });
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

// The design's starts of groups and of rows, its entries' columns and values, and its columns.
using SparseDesign = std::tuple<Integers, Integers, Integers, Array, std::size_t>;
// That, whether the counts are binomial, and the events and the sizes.
using RegressionCounts = std::tuple<SparseDesign, bool, Array, Array>;

Design design_of(const SparseDesign& given) {
  const auto& [groups, rows, columns, entries, width] = given;
  const auto spans = [](const Integers& starts, py::ssize_t end) {
    const int *first = starts.data(), *last = first + starts.size() - 1;
    return starts.size() > 1 && *first == 0 && *last == end && std::is_sorted(first, last + 1);
  };
  require(spans(groups, rows.size() - 1) && spans(rows, entries.size()), "the shapes do not match");
  return {static_cast<std::size_t>(rows.size() - 1),
          static_cast<std::size_t>(groups.size() - 1),
          width,
          groups.data(),
          rows.data(),
          positions_of(columns, size_of(entries), width),
          entries.data()};
}

Counts counts_of(const RegressionCounts& given) {
  const auto& [sparse, is_binomial, events, sizes] = given;
  const Design design = design_of(sparse);
  require(size_of(events) == design.rows && size_of(sizes) == design.rows,
          "the shapes do not match");
  return {design, is_binomial, events.data(), sizes.data()};
}

// Returns the fitted coefficients, and each row's predictor, weight, and whether it has drifted.
std::array<Array, 4> fit_regression(const RegressionCounts& given, const Array& start) {
  const Counts counts = counts_of(given);
  require(size_of(start) == counts.design.size(), "the shapes do not match");
  Vector coefficients = values_of(start), has_drifted(counts.design.rows);
  std::optional<Regression> fit;
  {
    const LongWork work;
    fit.emplace(counts, std::move(coefficients)).fit();
    for (std::size_t i = 0; i < has_drifted.size(); ++i) has_drifted[i] = fit->has_drifted(i);
  }
  return {copied(fit->coefficients()), copied(fit->predictor()), copied(fit->weights()),
          copied(has_drifted)};
}

// Returns the inverse of the information for those weights of the rows, times each row of `sums`.
Array solve_regression(const SparseDesign& given, const Array& weights, const Array& sums) {
  const Design design = design_of(given);
  const std::size_t size = design.size();
  require(size_of(weights) == design.rows && size_of(sums) % size == 0, "the shapes do not match");
  Information information(design);
  information.weights = values_of(weights);
  return map_array(sums, [&](const double* in, std::size_t count, double* out) {
    information.update();
    for (std::size_t first = 0; first < count; first += size) {
      check_interrupt();
      Vector values(in + first, in + first + size);
      information.solve(values);
      std::copy(values.begin(), values.end(), out + first);
    }
  });
}

// The counts, the two fits' coefficients, the targets, their dispersions, and `is_corrected`.
using AdjustedQuestion = std::tuple<RegressionCounts, Array, Array, Array, Array, bool>;

AdjustedCounts counts_of(const AdjustedQuestion& given) {
  const auto& [regression, fitted, smoothed, targets, dispersions, is_corrected] = given;
  const Counts counts = counts_of(regression);
  const std::size_t size = counts.design.size(), intervals = size_of(dispersions);
  require(size_of(fitted) == size && size_of(smoothed) == size && intervals > 0 &&
              size_of(targets) == intervals * size,
          "the shapes do not match");
  return {counts,         values_of(fitted),  values_of(smoothed), intervals,
          targets.data(), dispersions.data(), is_corrected};
}

std::array<Array, 5> adjusted_intervals(const AdjustedQuestion& given, const SmoothedFit& fit,
                                        const Rules& rules, const Array& critical_values,
                                        const Array& kappas, const Array& sizes) {
  const AdjustedCounts counts = counts_of(given);
  for (const Array& part : {fit[0], fit[1], fit[2], fit[3], critical_values, kappas, sizes}) {
    require(size_of(part) == counts.intervals && rules.size() == counts.intervals,
            "the shapes do not match");
  }
  return filled_intervals(fit, [&](const SmoothedArrays& smoothed, const IntervalArrays& out) {
    fill_intervals(counts, smoothed, rules, critical_values.data(), kappas.data(), sizes.data(),
                   out);
  });
}

Array adjusted_statistics(const AdjustedQuestion& given, const Array& errors, const Array& nulls) {
  const AdjustedCounts counts = counts_of(given);
  require(size_of(errors) == counts.intervals && size_of(nulls) % counts.intervals == 0,
          "the shapes do not match");
  return map_array(nulls, [&](const double* in, std::size_t count, double* out) {
    fill_statistics(counts, errors.data(), in, count, out);
  });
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
  module.def("fit_regression", fit_regression);
  module.def("solve_regression", solve_regression);
  module.def("adjusted_score_intervals", adjusted_intervals);
  module.def("adjusted_score_statistics", adjusted_statistics);
}

}  // namespace priorci::python
