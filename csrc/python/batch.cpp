// Many experiments whose cells are independent.
#include <array>
#include <optional>

#include "batch/cells.hpp"
#include "batch/strata.hpp"
#include "batch/welch.hpp"
#include "python/support.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

// Returns the estimates, errors, statistics, rho and, if the cells have them, df.
std::array<Array, 5> reduce_cells(const Array& targets, const Array& belief, const Array& means,
                                  const Array& errors, const std::optional<Array>& dfs,
                                  const std::optional<Array>& factors) {
  require(targets.ndim() == 2 && belief.ndim() == 2 && means.ndim() == 2 &&
              belief.shape(1) == targets.shape(1) && means.shape(1) == targets.shape(1) &&
              errors.size() == means.size() && (!dfs || dfs->size() == means.size()) &&
              (!factors || factors->size() == means.size()),
          "the shapes do not match");
  const auto size = [](const Array& array, int axis) {
    return static_cast<std::size_t>(array.shape(axis));
  };
  const batch::CellQuestion question{size(targets, 1), size(targets, 0), size(belief, 0),
                                     targets.data(), belief.data()};
  const batch::CellEstimates cells{size(means, 0), means.data(), errors.data(),
                                   dfs ? dfs->data() : nullptr,
                                   factors ? factors->data() : nullptr};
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

Array kappas(double confidence, const Array& df) {
  return map_array(df, [&](const double* in, std::size_t count, double* out) {
    batch::fill_kappas(confidence, in, count, out);
  });
}

}  // namespace

void register_batch(py::module_& module) {
  module.def("reduce_cells", reduce_cells);
  module.def("combine_strata", combine_strata);
  module.def("chi_square_tails", chi_square_tails);
  module.def("kappas", kappas);
}

}  // namespace priorci::python
