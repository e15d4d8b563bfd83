// The search for rules, with Python choosing lambda.
#include "search/search.hpp"

#include "integrals/volume.hpp"
#include "python/support.hpp"
#include "rule/moments.hpp"
#include "runtime/errors.hpp"
#include "search/optimise.hpp"

namespace priorci::python {
namespace {

using namespace search;

Array matrix(const Values& values, std::size_t columns) {
  const auto width = static_cast<py::ssize_t>(columns);
  return Array(Shape{static_cast<py::ssize_t>(values.size()) / width, width}, values.data());
}

// Returns a solver that calls solve(direction, rows, slack, accuracy) in Python. That returns y,
// the multipliers, and a message if it failed or else None.
Solver python_solver(py::handle solve) {
  return [solve](const Programme& programme, double accuracy) {
    const LongWork::WithGil gil;
    const py::tuple found =
        gil.call(solve, py::make_tuple(copied(programme.direction),
                                       matrix(programme.rows, programme.direction.size()),
                                       copied(programme.slack), accuracy));
    Solution solution{values_of(found[0].cast<Array>()), values_of(found[1].cast<Array>()),
                      found[2].is_none() ? "" : found[2].cast<std::string>()};
    require(solution.y.size() == programme.direction.size() &&
                solution.multipliers.size() == programme.slack.size(),
            "the solution is for another programme");
    return solution;
  };
}

// Returns a function that passes one number on to Python, or an empty one if `listener` is None.
std::function<void(double)> python_listener(py::handle listener) {
  if (listener.is_none()) return nullptr;
  return [listener](double number) {
    const LongWork::WithGil gil;
    gil.call(listener, py::make_tuple(number));
  };
}

// The Python object keeps the two functions alive for as long as the search.
std::unique_ptr<Search> make_search(std::shared_ptr<Problem> problem, Values knots,
                                    std::optional<double> max_loss, std::string method,
                                    py::handle solve, py::handle after_each_step) {
  Search::Options options;
  if (!solve.is_none()) options.solver = python_solver(solve);
  options.solver_name = std::move(method);
  options.after_each_step = python_listener(after_each_step);
  const LongWork work;
  return std::make_unique<Search>(Model(std::move(problem), std::move(knots), max_loss),
                                  std::move(options));
}

// A point of a search, which Python can hold and put back.
struct SavedPoint {
  std::shared_ptr<const Point> point;
};

void register_one_search(py::module_& module) {
  py::class_<SavedPoint>(module, "Point", py::module_local())
      .def_property_readonly("rule", [](const SavedPoint& saved) { return saved.point->rule; });
  py::class_<Search>(module, "Search", py::module_local())
      .def(py::init(&make_search), py::keep_alive<1, 6>(), py::keep_alive<1, 7>())
      .def("minimise", &Search::minimise, "lam"_a, "expected_gain"_a = kFirstGain,
           "is_rough"_a = false, py::call_guard<LongWork>())
      .def_property_readonly("steps", &Search::steps)
      .def_property_readonly("lowest_coverage", &Search::lowest_coverage)
      .def_property(
          "point", [](const Search& search) { return SavedPoint{search.point}; },
          [](Search& search, const SavedPoint& saved) { search.point = saved.point; });
  module.def("has_nothing_to_gain", has_nothing_to_gain);
  module.def("default_r", default_r, "df"_a, "is_capped"_a);
  module.def("default_knot_count", default_knot_count, "is_capped"_a);
  module.def("spaced_knots", spaced_knots, "r"_a, "count"_a, "is_capped"_a);
  module.attr("LARGEST_LOADING") = kLargestLoading;
  module.attr("CAPPED_LAM") = kCappedLambda;
  module.attr("LARGEST_LAM") = kLargestLambda;
}

// The tests check the search's derivatives against finite differences through these.
void register_derivatives(py::module_& module) {
  module.def("criterion_with_moments", [](const Rule& rule, double lambda) {
    require(rule.order() == kCubicOrder, "derivatives need a cubic rule");
    Array moments(static_cast<py::ssize_t>(rule.pieces()) * kMoments);
    return py::make_tuple(criterion(rule, lambda, moments.mutable_data()), moments);
  });
  module.def("knot_derivatives", [](const Values& knots, const Array& moments) {
    const Variables variables(knots, 1, true);
    require(size_of(moments) == (knots.size() - 1) * kMoments, "the moments are for other knots");
    Values gradient(variables.size());
    variables.gradient(moments.data(), gradient.data());
    return py::make_tuple(copied(gradient),
                          matrix(variables.hessian(values_of(moments)), gradient.size()));
  });
}

}  // namespace

void register_search(py::module_& module) {
  register_one_search(module);
  register_derivatives(module);
}

}  // namespace priorci::python
