// What the register_* files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstddef>
#include <vector>

#include "python/long_work.hpp"

namespace priorci::python {

namespace py = pybind11;
using namespace pybind11::literals;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Shape = std::vector<py::ssize_t>;

inline Shape shape_of(const Array& array) { return {array.shape(), array.shape() + array.ndim()}; }
inline std::size_t size_of(const Array& array) { return static_cast<std::size_t>(array.size()); }

inline Array copied(const std::vector<double>& values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

// Calls function(in, count, out) as long work, and returns `out` in the shape of `values`.
template <class Function>
Array map_array(const Array& values, const Function& function) {
  Array result(shape_of(values));
  const double* in = values.data();
  double* out = result.mutable_data();
  const std::size_t count = size_of(values);
  {
    const LongWork work;
    function(in, count, out);
  }
  return result;
}

void register_runtime(py::module_& module);
void register_problem(py::module_& module);
void register_rule(py::module_& module);
void register_integrals(py::module_& module);
void register_sums(py::module_& module);
void register_text(py::module_& module);
void register_curves(py::module_& module);
void register_search(py::module_& module);
void register_apply(py::module_& module);

}  // namespace priorci::python
