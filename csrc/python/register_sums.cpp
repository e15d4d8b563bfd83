#include "math/sums.hpp"
#include "python/support.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

using Groups = py::array_t<std::ptrdiff_t, py::array::c_style | py::array::forcecast>;

py::tuple means_and_deviations(const Array& values, const Groups& groups, py::ssize_t count) {
  require(groups.size() == values.size(), "each value needs a group");
  Array means(count);
  double* out = means.mutable_data();
  const Array deviations = map_array(values, [&](const double* in, std::size_t size, double* rest) {
    group_means(in, groups.data(), size, static_cast<std::size_t>(count), out, rest);
  });
  return py::make_tuple(means, deviations);
}

}  // namespace

void register_sums(py::module_& module) {
  module.def("group_means", means_and_deviations, "values"_a, "groups"_a, "count"_a);
  module.def(
      "norm", [](const Array& values) { return norm(values.data(), size_of(values)); }, "values"_a);
}

}  // namespace priorci::python
