// The module, and what needs no data: problems, rules and their integrals.
#include <algorithm>
#include <numeric>

#include "integrals/coverage.hpp"
#include "integrals/extremes.hpp"
#include "integrals/over_gamma.hpp"
#include "integrals/power.hpp"
#include "integrals/volume.hpp"
#include "python/support.hpp"
#include "rule/moments.hpp"
#include "rule/problem.hpp"
#include "rule/rule.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "simd/dispatch.hpp"
#include "simd/routines.hpp"
#include "window/nested_coverage.hpp"

namespace priorci::python {
namespace {

void register_runtime(py::module_& module) {
  const auto& error = py::register_local_exception<ConvergenceError>(module, "ConvergenceError",
                                                                     PyExc_RuntimeError);
  error.attr("__module__") = "priorci";
  error.attr("__doc__") = R"(A quadrature or an optimisation missed its tolerance.

No result is returned in its place. The message says what was missed.
)";

  module.def("instruction_set", [] { return simd::routines().name; });
  module.def("instruction_sets", simd::available);
  module.def("thread_count", thread_count);
  module.attr("VERSION") = PRIORCI_VERSION_TEXT;
  module.attr("HAS_OPENMP") = static_cast<bool>(PRIORCI_HAS_OPENMP);
  module.attr("MOST_CELLS") = limits::kCells;
  module.attr("MOST_KNOTS") = limits::kKnots;
  module.attr("LOWEST_CONFIDENCE") = limits::kLowestConfidence;
  module.attr("HIGHEST_CONFIDENCE") = limits::kHighestConfidence;
  module.attr("SMALLEST_R") = limits::kSmallestR;
  module.attr("LARGEST_R") = limits::kLargestR;
  module.attr("SMALLEST_TOLERANCE") = limits::kSmallestTolerance;
  module.attr("ASYMMETRY") = simd::kAsymmetry;
  module.attr("COUNT_RATIO") = limits::kCountRatio;
}

void register_problem(py::module_& module) {
  py::class_<Kernel, std::shared_ptr<Kernel>>(module, "Kernel", py::module_local())
      .def(py::init<const std::vector<double>&>(), "loadings"_a)
      .def("__call__", &Kernel::operator(), "half_width"_a, "delta"_a, "tolerance"_a,
           py::call_guard<LongWork>());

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

template <double (Rule::*Function)(double) const>
Array evaluate(const Rule& rule, const Array& x) {
  return map_array(x, [&](const double* in, std::size_t count, double* out) {
    for (std::size_t i = 0; i < count; ++i) {
      if (i % 65536 == 0) check_interrupt();
      out[i] = (rule.*Function)(in[i]);
    }
  });
}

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
      .def("b", evaluate<&Rule::b>, "x"_a)
      .def("s", evaluate<&Rule::s>, "x"_a);

  module.def("check_knots", [](const Values& knots) { check_knots(knots); }, "knots"_a);
}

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

py::tuple excess_with_errors(const Rule& rule, const Array& gamma, double tolerance) {
  Array errors(shape_of(gamma));
  double* estimates = errors.mutable_data();
  const Array excess = map_array(gamma, [&](const double* in, std::size_t count, double* out) {
    coverage_excess(rule, in, count, tolerance, {out, nullptr, estimates});
  });
  return py::make_tuple(excess, errors);
}

Array nested_coverage(const Rule& rule, const Array& gamma, double tolerance) {
  return map_array(gamma, [&](const double* in, std::size_t count, double* out) {
    nested_excess(rule, in, count, tolerance, {out});
    for (std::size_t i = 0; i < count; ++i) out[i] += rule.problem().confidence();
  });
}

void register_power(py::module_& module) {
  module.def("power", [](const Rule& rule, const Array& effects, const Array& gamma) {
    require(effects.size() == gamma.size(), "the arrays must have one shape");
    return map_array(effects, [&](const double* in, std::size_t count, double* out) {
      powers(rule, in, gamma.data(), count, out);
    });
  });
  module.def("effect_for_power", [](const Rule& rule, const Array& gamma, const Array& wanted) {
    require_contrast(rule);
    require(gamma.size() == wanted.size(), "the arrays must have one shape");
    return map_array(gamma, [&](const double* in, std::size_t count, double* out) {
      parallel_for(
          count, [&](std::size_t i) { out[i] = effect_for_power(rule, in[i], wanted.data()[i]); });
    });
  });
  module.def("standard_effect", standard_effect);
  module.def("least_power", least_power, py::call_guard<LongWork>());
  module.def(
      "worst_effect",
      [](const Rule& rule, double wanted, std::pair<double, double> known) {
        const WorstEffect found = worst_effect(rule, wanted, {known.first, known.second});
        return std::pair{found.effect, found.gamma};
      },
      py::call_guard<LongWork>());
  module.def("one_sided_error", [](const Rule& rule, const Array& gamma) {
    return map_array(gamma, [&](const double* in, std::size_t count, double* out) {
      one_sided_error(rule, in, count, out);
    });
  });
  module.def("max_one_sided_error", max_one_sided_error, py::call_guard<LongWork>());
}

void register_integrals(py::module_& module) {
  module.def(
      "coverage",
      [](const Rule& rule, const Array& gamma, double tolerance) {
        return map_array(gamma, [&](const double* in, std::size_t count, double* out) {
          coverage(rule, in, count, tolerance, out);
        });
      },
      "rule"_a, "gamma"_a, "tolerance"_a);
  module.def(
      "scaled_volume",
      [](const Rule& rule, const Array& gamma) {
        return map_array(gamma, [&](const double* in, std::size_t count, double* out) {
          scaled_volume(rule, in, count, out);
        });
      },
      "rule"_a, "gamma"_a);
  module.def(
      "criterion", [](const Rule& rule, double lambda) { return criterion(rule, lambda); },
      "rule"_a, "lam"_a);
  register_power(module);
  const auto value_and_gamma = [](Curve::Point point) {
    return std::pair{point.value, point.gamma};
  };
  module.def(
      "lowest_coverage", [=](const Rule& rule) { return value_and_gamma(lowest_coverage(rule)); },
      py::call_guard<LongWork>());
  module.def(
      "largest_volume",
      [=](const Rule& rule, const Curve& saving) {
        return value_and_gamma(largest_volume(rule, saving));
      },
      py::call_guard<LongWork>());
  module.attr("LARGEST_VOLUME_TOLERANCE") = kLargestVolumeTolerance;
  // For tests/sweep: a contrast by the cube's quadrature, and the error estimates.
  module.def("nested_coverage", nested_coverage, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("excess_with_errors", excess_with_errors, "rule"_a, "gamma"_a, "tolerance"_a);
}

}  // namespace

}  // namespace priorci::python

PYBIND11_MODULE(_core, module) {
  using namespace priorci::python;
  module.doc() = "The compiled core of priorci. Private: any of it may change.";
  register_runtime(module);
  register_problem(module);
  register_rule(module);
  register_curves(module);
  register_integrals(module);
  register_search(module);
  register_planner(module);
  register_data(module);
  register_scores(module);
  register_batch(module);
}
