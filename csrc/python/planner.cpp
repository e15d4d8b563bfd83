// The planner: reducing a question, and the rules and families of its intervals.
#include "contrast/height.hpp"
#include "plan/plan.hpp"
#include "plan/reduction.hpp"
#include "python/support.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

using Values = std::vector<double>;

template <class Class, class... Bases>
using Shared = py::class_<Class, Bases..., std::shared_ptr<Class>>;

Matrix matrix_of(const Array& array) {
  require(array.ndim() == 2, "a matrix is needed");
  return {static_cast<std::size_t>(array.shape(0)), static_cast<std::size_t>(array.shape(1)),
          values_of(array)};
}

Array array_of(const Matrix& matrix) {
  return Array(
      Shape{static_cast<py::ssize_t>(matrix.rows), static_cast<py::ssize_t>(matrix.columns)},
      matrix.values.data());
}

py::tuple reduce_errors(const Array& errors, std::size_t targets) {
  const Matrix matrix = matrix_of(errors);
  require(targets <= matrix.rows, "the shapes do not match");
  Reduction found;
  {
    const LongWork work;
    found = reduce(matrix.view(), targets);
  }
  return py::make_tuple(copied(found.errors), array_of(found.directions), copied(found.rho),
                        array_of(found.combinations), array_of(found.whitening));
}

void register_rules(py::module_& module) {
  Shared<ContrastRule>(module, "ContrastRule", py::module_local())
      .def_property_readonly("critical_value", &ContrastRule::critical_value)
      .def_property_readonly("farthest_end", &ContrastRule::farthest_end)
      .def("spline", [](const ContrastRule& rule, std::shared_ptr<Problem> problem) {
        return rule.spline(problem);
      });
  Shared<ClosedForm, ContrastRule>(module, "ClosedForm", py::module_local())
      .def(py::init<double, double, double>())
      .def_property_readonly("level", &ClosedForm::level)
      .def_property_readonly("height", &ClosedForm::height);
  Shared<SplineRule, ContrastRule>(module, "SplineRule", py::module_local())
      .def(py::init([](const Rule& rule) {
        const Problem& problem = rule.problem();
        Splines splines{problem.critical_value(), rule.breaks(), rule.b_coefficients(),
                        rule.s_coefficients()};
        return SplineRule(std::move(splines), std::abs(problem.rho()), problem.df());
      }));
  Shared<TableRule, ContrastRule>(module, "TableRule", py::module_local())
      .def(py::init<double, double, Values, Values, Values>());
  module.def("largest_height", largest_height);
}

void register_families(py::module_& module) {
  Shared<Family>(module, "Family", py::module_local())
      .def(py::init([](const Array& directions, double df, double confidence) {
        return std::make_shared<Family>(matrix_of(directions), df, confidence);
      }))
      .def_property_readonly("size", &Family::size)
      .def("standard_value", &Family::standard_value, py::call_guard<LongWork>())
      .def("miss_bound", &Family::miss_bound)
      .def(
          "choose",
          [](const Family& family, const Values& rho, double max_loss) {
            const Family::Choice choice = family.choose(rho, max_loss);
            return std::pair{std::const_pointer_cast<ClosedForm>(choice.rule),
                             choice.standard_value};
          },
          py::call_guard<LongWork>());
  module.def("largest_family", largest_family);
  module.def("student_quantile",
             [](double df, double tail) { return StudentTail(df).quantile(tail); });
  module.attr("SIMULATION_ERROR") = LargestT::kErrorBound;
}

std::shared_ptr<Rules> make_rules(const std::vector<std::shared_ptr<ContrastRule>>& rules,
                                  const std::vector<std::shared_ptr<Family>>& families) {
  require(rules.size() == families.size(), "each interval needs a rule and a family");
  std::vector<Rules::Member> members;
  for (std::size_t i = 0; i < rules.size(); ++i) members.push_back({rules[i], families[i]});
  return std::make_shared<Rules>(std::move(members));
}

// Returns b and s.
py::tuple all_ends(const Rules& rules, const Array& rho, const Array& x,
                   const std::optional<Integers>& places) {
  const int* members = positions_of(places, size_of(x), rules.size());
  require(x.size() == rho.size(), "the shapes do not match");
  Array s(shape_of(x));
  double* widths = s.mutable_data();
  const Array b = map_array(x, [&](const double* in, std::size_t count, double* out) {
    rules.all_ends(rho.data(), in, count, out, widths, members);
  });
  return py::make_tuple(b, s);
}

// `arrays` are T, x and rho, and then kappa and the df if the rules are scaled.
Array all_p_values(const Rules& rules, const std::vector<Array>& arrays,
                   const std::optional<Integers>& places) {
  require(arrays.size() == 3 || arrays.size() == 5, "there must be three arrays, or five");
  for (const Array& array : arrays)
    require(array.size() == arrays[0].size(), "the shapes do not match");
  const int* members = positions_of(places, size_of(arrays[0]), rules.size());
  const bool is_scaled = arrays.size() == 5;
  const Scaling scaling = is_scaled ? Scaling{arrays[3].data(), arrays[4].data()} : Scaling{};
  return map_array(arrays[0], [&](const double* t, std::size_t count, double* out) {
    rules.all_p_values({t, arrays[1].data(), arrays[2].data(), count},
                       is_scaled ? &scaling : nullptr, out, members);
  });
}

}  // namespace

void register_planner(py::module_& module) {
  module.def("reduce", reduce_errors);
  register_rules(module);
  register_families(module);
  Shared<Rules>(module, "Rules", py::module_local())
      .def(py::init(&make_rules))
      .def("ends", all_ends, "rho"_a, "x"_a, "places"_a = py::none())
      .def("p_values", all_p_values, "statistics"_a, "places"_a = py::none());
}

}  // namespace priorci::python
