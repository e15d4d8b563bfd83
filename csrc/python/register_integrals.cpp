#include "integrals/coverage.hpp"
#include "integrals/direct.hpp"
#include "integrals/knot_basis.hpp"
#include "integrals/moments.hpp"
#include "integrals/over_gamma.hpp"
#include "integrals/volume.hpp"
#include "python/support.hpp"
#include "rule/splines.hpp"
#include "runtime/errors.hpp"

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

Curve gradient_curve(const KnotBasis& basis, const Curve& curve) {
  require(curve.extras() == basis.pieces() * kMoments, "the moments are for other knots");
  return curve.mapped(basis.size(),
                      [&](const double* moments, double* out) { basis.gradient(moments, out); });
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
  module.def("direct_coverage", direct_coverage, "rule"_a, "gamma"_a, "tolerance"_a,
             py::call_guard<LongWork>());

  module.def("excess_with_errors", excess_with_errors, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("excess_with_moments", excess_with_moments, "rule"_a, "gamma"_a, "tolerance"_a);
  module.def("criterion_with_moments", criterion_with_moments, "rule"_a, "lam"_a);
  py::class_<KnotBasis>(module, "KnotBasis", py::module_local())
      .def(py::init<const std::vector<double>&>(), "knots"_a)
      .def("gradients", gradients, "moments"_a)
      .def("gradient_curve", gradient_curve, "curve"_a)
      .def("hessian", hessian, "moments"_a);
}

}  // namespace priorci::python
