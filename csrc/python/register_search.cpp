#include <numeric>

#include "python/support.hpp"
#include "runtime/errors.hpp"
#include "search/binding_rows.hpp"
#include "search/step.hpp"

namespace priorci::python {
namespace {

using namespace search;

Array matrix(const Values& values, std::size_t columns) {
  const auto width = static_cast<py::ssize_t>(columns);
  return Array(Shape{static_cast<py::ssize_t>(values.size()) / width, width}, values.data());
}

Step make_step(const Variables& variables, const Array& moments, Margins margins,
               std::vector<Multipliers> multipliers) {
  require(margins.size() == multipliers.size(), "each constraint needs its multipliers");
  for (const auto& margin : margins) {
    require(margin->curve->extras() == size_of(moments), "the moments are for other knots");
  }
  return {variables, Values(moments.data(), moments.data() + moments.size()), std::move(margins),
          std::move(multipliers)};
}

py::tuple pose(Step& step, const Array& whitening) {
  const std::size_t size = step.gradient.size();
  require(size_of(whitening) == size * size, "the whitening is for other variables");
  step.pose(whitening.data());
  return py::make_tuple(step.unit, copied(step.direction), matrix(step.rows, size),
                        copied(step.slack));
}

void finish(Step& step, const Array& y, const Array& found) {
  require(size_of(y) == step.gradient.size() && size_of(found) == step.slack.size(),
          "the solution is for another programme");
  step.finish(y.data(), found.data());
}

}  // namespace

void register_search(py::module_& module) {
  py::class_<Variables>(module, "Variables", py::module_local())
      .def(py::init<const Values&, double, bool>())
      .def("gradient", [](const Variables& variables, const Array& moments) {
        Values gradient(variables.size());
        variables.gradient(moments.data(), gradient.data());
        return copied(gradient);
      });

  py::class_<Margin, std::shared_ptr<Margin>>(module, "Margin", py::module_local())
      .def(py::init<std::shared_ptr<Curve>, const Variables&, double, double, double>())
      .def_readonly("slopes", &Margin::slopes)
      .def_readonly("minima", &Margin::minima)
      .def_readonly("lows", &Margin::lows)
      .def_readonly("tolerance", &Margin::tolerance)
      .def_property_readonly("edges", [](const Margin& margin) { return margin.curve->edges(); });

  py::class_<Multipliers>(module, "Multipliers", py::module_local())
      .def(py::init([](Values gamma, Values weight) {
        require(gamma.size() == weight.size(), "each gamma needs a weight");
        return Multipliers{std::move(gamma), std::move(weight), {}};
      }))
      .def("total", [](const Multipliers& multipliers) {
        return std::accumulate(multipliers.weight.begin(), multipliers.weight.end(), 0.0);
      });

  py::class_<Step>(module, "Step", py::module_local())
      .def(py::init(&make_step))
      .def_property_readonly("gradient", [](const Step& step) { return copied(step.gradient); })
      .def_property_readonly(
          "hessian", [](const Step& step) { return matrix(step.hessian, step.gradient.size()); })
      .def_property_readonly("multipliers", [](const Step& step) { return step.multipliers; })
      .def_readonly("price", &Step::price)
      .def("pose", pose)
      .def("binding_rows",
           [](const Step& step) { return binding_rows(step.direction, step.rows, step.slack); })
      .def("finish", finish)
      .def("distance", &Step::distance);
}

}  // namespace priorci::python
