// Many experiments whose cells are independent.
#include <array>
#include <optional>

#include "batch/cells.hpp"
#include "batch/welch.hpp"
#include "python/support.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

// Returns the estimates, errors, statistics, rho and, if the cells have them, df.
std::array<Array, 5> reduce_cells(const Array& targets, const Array& belief, const Array& means,
                                  const Array& errors, const std::optional<Array>& dfs) {
  require(targets.ndim() == 2 && belief.ndim() == 2 && means.ndim() == 2 &&
              belief.shape(1) == targets.shape(1) && means.shape(1) == targets.shape(1) &&
              errors.size() == means.size() && (!dfs || dfs->size() == means.size()),
          "the shapes do not match");
  const auto size = [](const Array& array, int axis) {
    return static_cast<std::size_t>(array.shape(axis));
  };
  const batch::CellQuestion question{size(targets, 1), size(targets, 0), size(belief, 0),
                                     targets.data(), belief.data()};
  const batch::CellEstimates cells{size(means, 0), means.data(), errors.data(),
                                   dfs ? dfs->data() : nullptr};
  std::array<Array, 5> results;
  for (std::size_t k = 0; k < (dfs ? 5u : 4u); ++k)
    results[k] = Array(Shape{means.shape(0), targets.shape(0)});
  const batch::Reduced out{results[0].mutable_data(), results[1].mutable_data(),
                           results[2].mutable_data(), results[3].mutable_data(),
                           results[4].mutable_data()};
  {
    const LongWork work;
    batch::reduce(question, cells, out);
  }
  return results;
}

// Returns the lower ends, the upper ends and kappa, from what reduce_cells returned.
std::array<Array, 3> welch_intervals(const Plan& table, const std::array<Array, 5>& reduced) {
  require(!table.has_covariance(), "the plan has no table");
  for (const Array& part : reduced)
    require(part.size() == reduced[0].size(), "the shapes do not match");
  const batch::WelchInputs in{size_of(reduced[0]), reduced[0].data(), reduced[1].data(),
                              reduced[2].data(),   reduced[3].data(), reduced[4].data()};
  std::array<Array, 3> results;
  for (Array& result : results) result = Array(shape_of(reduced[0]));
  double *low = results[0].mutable_data(), *high = results[1].mutable_data(),
         *kappa = results[2].mutable_data();
  {
    const LongWork work;
    batch::fill_welch_intervals(table, in, low, high, kappa);
  }
  return results;
}

// Returns the shares of the new intervals, and the tails of t beyond |t| for the standard ones.
std::array<Array, 2> welch_shares(const Shares& shares, const Array& t, const Array& x,
                                  const Array& rho, const Array& kappa, const Array& df) {
  for (const Array* part : {&x, &rho, &kappa, &df})
    require(part->size() == t.size(), "the shapes do not match");
  Array tails(shape_of(t));
  double* beyond = tails.mutable_data();
  const double *xs = x.data(), *rhos = rho.data(), *kappas = kappa.data(), *dfs = df.data();
  const Array found = map_array(t, [&](const double* in, std::size_t count, double* out) {
    in_parallel_parts(count, [&](std::size_t first, std::size_t part) {
      for (std::size_t i = first; i < first + part; ++i) {
        const StudentTail tail(std::isnan(dfs[i]) ? 1 : dfs[i]);
        beyond[i] = tail(std::abs(in[i]));
        out[i] = shares.at(in[i], xs[i], rhos[i], {tail, kappas[i], beyond[i]});
      }
    });
  });
  return {found, tails};
}

}  // namespace

void register_batch(py::module_& module) {
  module.def("reduce_cells", reduce_cells);
  module.def("welch_intervals", welch_intervals);
  module.def("welch_shares", welch_shares);
}

}  // namespace priorci::python
