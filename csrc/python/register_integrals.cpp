#include "integrals/coverage.hpp"
#include "integrals/direct.hpp"
#include "integrals/over_gamma.hpp"
#include "integrals/power.hpp"
#include "integrals/volume.hpp"
#include "python/support.hpp"
#include "rule/moments.hpp"
#include "rule/splines.hpp"
#include "runtime/errors.hpp"
#include "search/knot_basis.hpp"
#include "window/nested_coverage.hpp"

namespace priorci::python {
namespace {

py::ssize_t moment_count(const Rule& rule) {
  require(rule.order() == kCubicOrder, "derivatives need a cubic rule");
  return static_cast<py::ssize_t>(rule.pieces()) * kMoments;
}

py::tuple excess_with_moments(const Rule& rule, const Array& gamma, double tolerance) {
  Array moments(Shape{gamma.size(), moment_count(rule)});
  double* derivatives = moments.mutable_data();
  const Array excess = map_array(gamma, [&](const double* in, std::size_t count, double* out) {
    coverage_excess(rule, in, count, tolerance, {out, derivatives});
  });
  return py::make_tuple(excess, moments);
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

// Function(rule, a, b) for each pair of values of two arrays of one shape.
template <double (*Function)(const Rule&, double, double)>
Array for_pairs(const Rule& rule, const Array& first, const Array& second) {
  require_contrast(rule);
  require(first.size() == second.size(), "the arrays must have one shape");
  const double* others = second.data();
  return map_array(first, [&](const double* in, std::size_t count, double* out) {
    parallel_for(count, [&](std::size_t i) { out[i] = Function(rule, in[i], others[i]); });
  });
}

void register_power(py::module_& module) {
  module.def("power", for_pairs<power>);
  module.def("effect_for_power", for_pairs<effect_for_power>);
  module.def("standard_effect", standard_effect);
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

py::tuple criterion_with_moments(const Rule& rule, double lambda) {
  Array moments(moment_count(rule));
  return py::make_tuple(criterion(rule, lambda, moments.mutable_data()), moments);
}

py::ssize_t checked_size(const KnotBasis& basis, const Array& moments, py::ssize_t axes) {
  require(moments.ndim() == axes &&
              static_cast<std::size_t>(moments.shape(axes - 1)) == basis.pieces() * kMoments,
          "the moments are for other knots");
  return static_cast<py::ssize_t>(basis.size());
}

Array gradients(const KnotBasis& basis, const Array& moments) {
  const py::ssize_t size = checked_size(basis, moments, 2);
  Array result(Shape{moments.shape(0), size});
  for (py::ssize_t i = 0; i < moments.shape(0); ++i) {
    basis.gradient(moments.data(i), result.mutable_data(i));
  }
  return result;
}

Array hessian(const KnotBasis& basis, const Array& moments) {
  const py::ssize_t size = checked_size(basis, moments, 1);
  Array result(Shape{size, size});
  basis.hessian(moments.data(), result.mutable_data());
  return result;
}

}  // namespace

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
  module.def("nested_coverage", nested_coverage, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("direct_coverage", direct_coverage, "rule"_a, "gamma"_a, "tolerance"_a,
             py::call_guard<LongWork>());

  module.def("excess_with_errors", excess_with_errors, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("excess_with_moments", excess_with_moments, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("criterion_with_moments", criterion_with_moments, "rule"_a, "lam"_a);
  py::class_<KnotBasis>(module, "KnotBasis", py::module_local())
      .def(py::init<const std::vector<double>&>(), "knots"_a)
      .def("gradients", gradients, "moments"_a)
      .def("hessian", hessian, "moments"_a);
}

}  // namespace priorci::python
