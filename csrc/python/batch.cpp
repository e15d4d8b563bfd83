// Many experiments whose cells are independent.
#include <array>
#include <optional>
#include <variant>

#include "batch/cells.hpp"
#include "batch/families.hpp"
#include "batch/groups.hpp"
#include "batch/strata.hpp"
#include "batch/welch.hpp"
#include "python/support.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

// Returns the estimates, errors, statistics, rho and, if the cells have them, df and plain rho.
// `belief` is its restrictions, or for no interaction the levels of the first of two factors.
std::array<Array, 6> reduce_cells(const Integers& target_cells, const Array& weights,
                                  std::size_t period,
                                  const std::variant<std::size_t, Array>& belief,
                                  const Array& means, const Array& errors,
                                  const std::optional<Array>& dfs,
                                  const std::optional<Array>& factors) {
  const auto size = [](const Array& array, int axis) {
    return static_cast<std::size_t>(array.shape(axis));
  };
  require(weights.ndim() == 2 && weights.size() > 0 && means.ndim() == 2 && period > 0 &&
              errors.size() == means.size() && (!dfs || dfs->size() == means.size()) &&
              (!factors || factors->size() == means.size()),
          "the shapes do not match");
  const batch::Targets targets{size(weights, 0), size(weights, 1),
                               positions_of(target_cells, size_of(weights), size(means, 1)),
                               weights.data()};
  batch::CellQuestion question{size(means, 1), targets, nullptr, 0, 0, period};
  if (const Array* rows = std::get_if<Array>(&belief)) {
    require(rows->ndim() == 2 && size(*rows, 1) == question.cells, "the shapes do not match");
    question.belief = rows->data(), question.restrictions = size(*rows, 0);
  } else {
    question.first_levels = *std::get_if<std::size_t>(&belief);
    require(question.first_levels > 0 && question.cells % question.first_levels == 0,
            "the shapes do not match");
  }
  const batch::CellEstimates cells{size(means, 0), means.data(), errors.data(),
                                   dfs ? dfs->data() : nullptr,
                                   factors ? factors->data() : nullptr};
  std::array<Array, 6> results;
  for (std::size_t k = 0; k < (dfs ? 6u : 4u); ++k)
    results[k] = Array(Shape{means.shape(0), weights.shape(0)});
  const batch::Reduced out{results[0].mutable_data(), results[1].mutable_data(),
                           results[2].mutable_data(), results[3].mutable_data(),
                           results[4].mutable_data(), results[5].mutable_data()};
  {
    const LongWork work;
    batch::reduce(question, cells, out);
  }
  return results;
}

// Returns each group's statistic and rho, and then an array [set][field of Pooled].
std::array<Array, 3> reduce_groups(const Array& estimates, const Array& errors,
                                   const std::optional<Array>& dfs, const Integers& set_of,
                                   std::size_t sets) {
  const std::size_t count = size_of(estimates);
  require(size_of(errors) == count && (!dfs || size_of(*dfs) == count), "the shapes do not match");
  const batch::Groups groups{count,
                             sets,
                             estimates.data(),
                             errors.data(),
                             dfs ? dfs->data() : nullptr,
                             positions_of(set_of, count, sets)};
  Array statistic(shape_of(estimates)), rho(shape_of(estimates)),
      table(Shape{static_cast<py::ssize_t>(sets), 5});
  double *x = statistic.mutable_data(), *loadings = rho.mutable_data(), *out = table.mutable_data();
  {
    const LongWork work;
    std::vector<batch::Pooled> pooled(sets);
    batch::reduce(groups, x, loadings, pooled.data());
    for (const batch::Pooled& set : pooled) {
      for (const double value : {set.estimate, set.error, set.count, set.cochran, set.welch})
        *out++ = value;
    }
  }
  return {statistic, rho, table};
}

// Returns each distinct rule with its family and its standard value, and each interval's place.
py::tuple choose_for_each(const Array& rho, const Integers& family_of, std::size_t families,
                          double df, double confidence, double max_loss) {
  require(families > 0, "there must be a family");
  const batch::Members members{size_of(rho), families, rho.data(),
                               positions_of(family_of, size_of(rho), families)};
  Integers places(shape_of(rho));
  int* out = places.mutable_data();
  std::vector<batch::Chosen> chosen;
  {
    const LongWork work;
    chosen = batch::choose_for_each(members, df, confidence, max_loss, out);
  }
  py::list rules;
  for (const auto& [family, choice] : chosen) {
    rules.append(py::make_tuple(std::const_pointer_cast<ClosedForm>(choice.rule),
                                std::const_pointer_cast<Family>(family), choice.standard_value));
  }
  return py::make_tuple(rules, places);
}

// `strata` is [target][stratum][field of Stratum], and the result is [target][field of Combined].
Array combine_strata(const Array& strata, const Array& margins) {
  require(strata.ndim() == 3 && strata.shape(2) == 4 && margins.size() == strata.shape(0),
          "the shapes do not match");
  Array result(Shape{strata.shape(0), 4});
  std::vector<batch::Stratum> own(static_cast<std::size_t>(strata.shape(1)));
  const double* in = strata.data();
  double* out = result.mutable_data();
  for (py::ssize_t i = 0; i < strata.shape(0); ++i) {
    for (batch::Stratum& stratum : own) stratum = {in[0], in[1], in[2], in[3]}, in += 4;
    const batch::Combined sum = batch::combine(own.data(), own.size(), margins.data()[i]);
    for (const double value : {sum.target, sum.removed, sum.df, sum.rho}) *out++ = value;
  }
  return result;
}

Array chi_square_tails(const Array& df, const Array& x) {
  require(df.size() == x.size(), "the shapes do not match");
  Array result(Shape{x.size()});
  for (py::ssize_t i = 0; i < x.size(); ++i) {
    result.mutable_data()[i] = batch::chi_square_tail(std::lround(df.data()[i]), x.data()[i]);
  }
  return result;
}

Array kappas(const std::vector<double>& normal_values, const std::optional<Integers>& places,
             const Array& df) {
  require(!normal_values.empty(), "there must be a critical value");
  const int* members = positions_of(places, size_of(df), normal_values.size());
  return map_array(df, [&](const double* in, std::size_t count, double* out) {
    batch::fill_kappas(normal_values, members, in, count, out);
  });
}

}  // namespace

void register_batch(py::module_& module) {
  module.def("reduce_cells", reduce_cells);
  module.def("reduce_groups", reduce_groups);
  module.def("choose_for_each", choose_for_each);
  module.def("combine_strata", combine_strata);
  module.def("chi_square_tails", chi_square_tails);
  module.def("kappas", kappas);
}

}  // namespace priorci::python
