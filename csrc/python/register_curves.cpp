#include <algorithm>

#include "integrals/over_gamma.hpp"
#include "python/support.hpp"

namespace priorci::python {
namespace {

Array zeros(const Shape& shape) {
  Array result(shape);
  std::fill_n(result.mutable_data(), result.size(), 0.0);
  return result;
}

Array values(const Curve& curve, const Array& gamma) {
  Array result(shape_of(gamma));
  std::transform(gamma.data(), gamma.data() + gamma.size(), result.mutable_data(),
                 [&](double at) { return curve.value(at); });
  return result;
}

Array extras(const Curve& curve, const Array& gamma) {
  Array result = zeros({gamma.size(), static_cast<py::ssize_t>(curve.extras())});
  for (py::ssize_t i = 0; i < gamma.size(); ++i)
    curve.add_extras(gamma.data()[i], 1, result.mutable_data(i));
  return result;
}

py::tuple minima(const Curve& curve) {
  std::vector<double> gamma, lows;
  for (const Curve::Point& point : curve.minima())
    gamma.push_back(point.gamma), lows.push_back(point.value);
  return py::make_tuple(copied(gamma), copied(lows));
}

}  // namespace

void register_curves(py::module_& module) {
  py::class_<Curve, std::shared_ptr<Curve>>(module, "Curve", py::module_local())
      .def_property_readonly("edges", [](const Curve& curve) { return copied(curve.edges()); })
      .def("nodes", [](const Curve& curve) { return copied(curve.nodes()); })
      .def("values", values, "gamma"_a)
      .def("extras", extras, "gamma"_a)
      .def("minima", minima);
  for (const auto& [name, function] :
       {std::pair{"excess_curve", &excess_curve}, std::pair{"saving_curve", &saving_curve}}) {
    module.def(name, function, "rule"_a, "tolerance"_a, "moments"_a, "known"_a,
               py::call_guard<LongWork>());
  }
}

}  // namespace priorci::python
