#include <optional>

#include "python/support.hpp"
#include "rule/apply.hpp"
#include "runtime/errors.hpp"

namespace priorci::python {
namespace {

enum Output : unsigned { kLow = 1, kHigh = 2, kCenter = 4, kHalfWidth = 8, kStatistic = 16 };

// Returns the outputs that `wanted` names, in the order of Output, and then the fingerprint.
py::list apply_rule(const Rule& rule, py::handle given, py::handle given_sigma, unsigned wanted) {
  const bool one_sigma = PyFloat_Check(given_sigma.ptr());
  require(Array::check_(given) && (one_sigma || Array::check_(given_sigma)),
          "inputs must be contiguous doubles");
  const auto estimates = py::reinterpret_borrow<Array>(given);
  Shape shape = shape_of(estimates);
  require(!shape.empty() && static_cast<std::size_t>(shape.back()) == rule.problem().estimates(),
          "the last axis must hold the estimates");
  const std::size_t count = size_of(estimates) / rule.problem().estimates();
  const double sigma = one_sigma ? PyFloat_AsDouble(given_sigma.ptr()) : 0;
  simd::Experiments experiments{estimates.data(), &sigma, 0, count};
  if (!one_sigma) {
    const auto sigmas = py::reinterpret_borrow<Array>(given_sigma);
    require(size_of(sigmas) == count, "sigma must match the batch");
    experiments = {estimates.data(), sigmas.data(), 1, count};
  }
  py::list results;
  const auto output = [&](Output which) -> double* {
    if (!(wanted & which)) return nullptr;
    Array array(shape);
    results.append(array);
    return array.mutable_data();
  };
  shape.back() = static_cast<py::ssize_t>(rule.problem().intervals());
  simd::Outputs outputs{output(kLow), output(kHigh), output(kCenter), output(kHalfWidth), nullptr};
  shape.pop_back();
  outputs.statistic = output(kStatistic);

  std::optional<LongWork> work;
  if (count > 256) work.emplace();  // giving up the GIL costs more than a short run
  const std::uint64_t fingerprint = apply(rule, experiments, outputs);
  work.reset();
  results.append(fingerprint);
  return results;
}

}  // namespace

void register_apply(py::module_& module) {
  module.def("apply", apply_rule, "rule"_a, "estimates"_a, "sigma"_a, "wanted"_a);
  module.attr("LOW") = unsigned{kLow};
  module.attr("HIGH") = unsigned{kHigh};
  module.attr("CENTER") = unsigned{kCenter};
  module.attr("HALF_WIDTH") = unsigned{kHalfWidth};
  module.attr("STATISTIC") = unsigned{kStatistic};
}

}  // namespace priorci::python
