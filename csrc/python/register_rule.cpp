#include "python/support.hpp"
#include "rule/rule.hpp"
#include "rule/splines.hpp"

namespace priorci::python {
namespace {

template <double (Rule::*Function)(double) const>
Array evaluate(const Rule& rule, const Array& x) {
  return map_array(x, [&](const double* in, std::size_t count, double* out) {
    for (std::size_t i = 0; i < count; ++i) {
      if (i % 65536 == 0) check_interrupt();
      out[i] = (rule.*Function)(in[i]);
    }
  });
}

}  // namespace

void register_rule(py::module_& module) {
  using Values = std::vector<double>;
  py::class_<Rule>(module, "Rule", py::module_local())
      .def(py::init<std::shared_ptr<Problem>, Values, Values, Values>(), "problem"_a, "breaks"_a,
           "b"_a, "s"_a)
      .def_static(
          "from_knots",
          [](std::shared_ptr<Problem> problem, const Values& knots, const Values& b,
             const Values& s) { return Rule::from_knots(std::move(problem), knots, b, s); },
          "problem"_a, "knots"_a, "b"_a, "s"_a)
      .def_property_readonly("breaks", &Rule::breaks)
      .def_property_readonly("b_coefficients", &Rule::b_coefficients)
      .def_property_readonly("s_coefficients", &Rule::s_coefficients)
      .def_property_readonly("r", &Rule::r)
      .def("farthest_end", &Rule::farthest_end)
      .def("b", evaluate<&Rule::b>, "x"_a)
      .def("s", evaluate<&Rule::s>, "x"_a);

  module.def("check_knots", check_knots, "knots"_a);
}

}  // namespace priorci::python
