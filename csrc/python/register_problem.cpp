#include "integrals/direct.hpp"
#include "python/support.hpp"
#include "rule/critical_value.hpp"
#include "rule/problem.hpp"

namespace priorci::python {

void register_problem(py::module_& module) {
  py::class_<Kernel, std::shared_ptr<Kernel>>(module, "Kernel", py::module_local())
      .def(py::init<const std::vector<double>&>(), "loadings"_a)
      .def("__call__", &Kernel::operator(), "half_width"_a, "delta"_a, "tolerance"_a,
           py::call_guard<LongWork>())
      .def(
          "direct",
          [](const Kernel& kernel, double half_width, double delta, double tolerance) {
            return direct_kernel(kernel.loadings(), half_width, delta, tolerance);
          },
          "half_width"_a, "delta"_a, "tolerance"_a, py::call_guard<LongWork>());

  py::class_<Distributions, std::shared_ptr<Distributions>>(module, "Distributions",
                                                            py::module_local())
      .def(py::init<double, std::size_t>(), "df"_a, "intervals"_a);

  py::class_<Problem, std::shared_ptr<Problem>>(module, "Problem", py::module_local())
      .def(py::init<const std::vector<double>&, const std::vector<double>&, double, double,
                    std::shared_ptr<Kernel>, std::shared_ptr<Distributions>,
                    std::optional<double>>(),
           "loadings"_a, "scales"_a, "df"_a, "confidence"_a, "kernel"_a, "distributions"_a,
           "critical_value"_a)
      .def_property_readonly("critical_value", &Problem::critical_value);

  module.def("critical_value", critical_value, "intervals"_a, "df"_a, "confidence"_a);
  module.def("miss_probability", miss_probability, "intervals"_a, "df"_a, "half_width"_a);
  module.def("restricted_critical_value", restricted_critical_value, "df"_a, "confidence"_a,
             py::call_guard<LongWork>());
}

}  // namespace priorci::python
