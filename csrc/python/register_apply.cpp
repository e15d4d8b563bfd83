#include <optional>

#include "python/support.hpp"
#include "rule/apply.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

using Places = py::array_t<int, py::array::c_style | py::array::forcecast>;

enum Output : unsigned {
  kLow = 1,
  kHigh = 2,
  kCenter = 4,
  kHalfWidth = 8,
  kStatistic = 16,
  kEstimate = 32,
  kError = 64,
  kRho = 128
};

// One call's inputs and outputs. It returns those that `wanted` names, in the order of Output, and
// then the fingerprint.
class Call {
 public:
  Call(py::handle given, py::handle given_sigma, std::size_t width, unsigned wanted)
      : wanted_(wanted) {
    const bool one_sigma = PyFloat_Check(given_sigma.ptr());
    require(Array::check_(given) && (one_sigma || Array::check_(given_sigma)),
            "inputs must be contiguous doubles");
    const auto estimates = py::reinterpret_borrow<Array>(given);
    shape_ = shape_of(estimates);
    require(!shape_.empty() && width > 0 && static_cast<std::size_t>(shape_.back()) == width,
            "the last axis must hold the estimates");
    sigma_ = one_sigma ? PyFloat_AsDouble(given_sigma.ptr()) : 0;
    experiments = {estimates.data(), &sigma_, 0, size_of(estimates) / width};
    if (one_sigma) return;
    const auto sigmas = py::reinterpret_borrow<Array>(given_sigma);
    require(size_of(sigmas) == experiments.count, "sigma must match the batch");
    experiments.sigma = sigmas.data(), experiments.sigma_stride = 1;
  }

  // With that many values for each experiment, or for 0 one value and no axis.
  double* output(Output which, std::size_t intervals) {
    if (!(wanted_ & which)) return nullptr;
    shape_.back() = static_cast<py::ssize_t>(intervals);
    Array array(intervals > 0 ? shape_ : Shape(shape_.begin(), shape_.end() - 1));
    results_.append(array);
    return array.mutable_data();
  }

  simd::OwnOutputs own_outputs(std::size_t n) {
    return {output(kLow, n),       output(kHigh, n),     output(kCenter, n), output(kHalfWidth, n),
            output(kStatistic, n), output(kEstimate, n), output(kError, n),  output(kRho, n)};
  }

  template <class Work>
  py::list run(const Work& work) {
    std::optional<LongWork> unlocked;
    if (experiments.count > 256)
      unlocked.emplace();  // giving up the GIL costs more than a short run
    const std::uint64_t fingerprint = work();
    unlocked.reset();
    results_.append(fingerprint);
    return results_;
  }

  simd::Experiments experiments;

 private:
  unsigned wanted_;
  double sigma_;
  Shape shape_;
  py::list results_;
};

py::list apply_rule(const Rule& rule, py::handle estimates, py::handle sigma, unsigned wanted) {
  Call call(estimates, sigma, rule.problem().estimates(), wanted);
  const std::size_t n = rule.problem().intervals();
  const simd::Outputs outputs{call.output(kLow, n), call.output(kHigh, n), call.output(kCenter, n),
                              call.output(kHalfWidth, n), call.output(kStatistic, 0)};
  return call.run([&] { return apply(rule, call.experiments, outputs); });
}

simd::Targets targets_of(const Array& weights) {
  require(weights.ndim() == 2 && weights.size() > 0, "the targets must be a matrix");
  return {static_cast<int>(weights.shape(1)), static_cast<int>(weights.shape(0)), weights.data()};
}

py::list apply_shared(const Array& weights, const Array& statistics, const Array& offsets,
                      const Array& errors, const Array& rho, const std::vector<const Rule*>& rules,
                      py::handle estimates, py::handle sigma, unsigned wanted) {
  const simd::Targets targets = targets_of(weights);
  const std::size_t n = rules.size();
  require(statistics.size() == weights.size() && static_cast<std::size_t>(targets.count) == n &&
              size_of(offsets) == n && size_of(errors) == n && size_of(rho) == n,
          "each target needs all its parts");
  std::vector<simd::RuleForm> forms;
  for (const Rule* rule : rules) forms.push_back(form_of(*rule));
  Call call(estimates, sigma, size_of(weights) / n, wanted);
  const simd::SharedCovariance shared{statistics.data(), offsets.data(), errors.data(), rho.data(),
                                      forms.data()};
  const simd::OwnOutputs outputs = call.own_outputs(n);
  return call.run([&] { return apply(targets, shared, call.experiments, outputs); });
}

simd::RhoTable table_of(const Array& edges, const Places& places, const Array& knots,
                        const Array& cubics, double critical_value) {
  const py::ssize_t each = (knots.size() - 1) * simd::RhoTable::kCubics * 4;
  require(edges.size() == places.size() + 1 && places.size() > 0 && each > 0, "the table is empty");
  for (py::ssize_t i = 0; i < places.size(); ++i)
    require(places.data()[i] < cubics.size() / each, "the table lacks a stretch");
  return {static_cast<int>(places.size()),
          static_cast<int>(knots.size() - 1),
          edges.data(),
          places.data(),
          knots.data(),
          cubics.data(),
          critical_value};
}

// Returns the results, and the stretches that the table lacks.
py::tuple apply_by_row(const Array& weights, const Array& restrictions, const Array& believed,
                       const Array& spread, bool is_matrix, const Array& edges,
                       const Places& places, const Array& knots, const Array& cubics,
                       double critical_value, py::handle estimates, py::handle sigma,
                       unsigned wanted) {
  const simd::Targets targets = targets_of(weights);
  const auto p = static_cast<std::size_t>(targets.coefficients);
  Call call(estimates, sigma, p, wanted);
  require(size_of(spread) == call.experiments.count * p * (is_matrix ? p : 1) &&
              believed.size() > 0 && size_of(restrictions) == size_of(believed) * p,
          "the shapes do not match");
  const simd::RowCovariances covariances{
      spread.data(),       is_matrix,       static_cast<int>(believed.size()),
      restrictions.data(), believed.data(), table_of(edges, places, knots, cubics, critical_value)};
  const simd::OwnOutputs outputs = call.own_outputs(static_cast<std::size_t>(targets.count));
  std::vector<int> missing;
  const py::list results =
      call.run([&] { return apply(targets, covariances, call.experiments, outputs, missing); });
  return py::make_tuple(results, missing);
}

}  // namespace

void register_apply(py::module_& module) {
  module.def("apply", apply_rule, "rule"_a, "estimates"_a, "sigma"_a, "wanted"_a);
  module.def("apply_shared", apply_shared);
  module.def("apply_by_row", apply_by_row);
  module.attr("LOW") = unsigned{kLow};
  module.attr("HIGH") = unsigned{kHigh};
  module.attr("CENTER") = unsigned{kCenter};
  module.attr("HALF_WIDTH") = unsigned{kHalfWidth};
  module.attr("STATISTIC") = unsigned{kStatistic};
  module.attr("ESTIMATE") = unsigned{kEstimate};
  module.attr("ERROR") = unsigned{kError};
  module.attr("RHO") = unsigned{kRho};
}

}  // namespace priorci::python
