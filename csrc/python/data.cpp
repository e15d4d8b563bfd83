// What works on data: applying rules and plans, sums, and columns of text.
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string_view>

#include "math/sums.hpp"
#include "plan/plan.hpp"
#include "python/support.hpp"
#include "rule/apply.hpp"
#include "runtime/errors.hpp"
#include "text/columns.hpp"

namespace priorci::python {
namespace {

enum Output : unsigned {
  kLow = 1,
  kHigh = 2,
  kCenter = 4,
  kHalfWidth = 8,
  kStatistic = 16,
  kEstimate = 32,
  kError = 64,
  kRho = 128,
  kPValue = 256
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

  simd::Outputs all_outputs(std::size_t n, double null) {
    return {output(kLow, n),       output(kHigh, n),
            output(kCenter, n),    output(kHalfWidth, n),
            output(kStatistic, n), output(kEstimate, n),
            output(kError, n),     output(kRho, n),
            output(kPValue, n),    null};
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
  return call.run([&] { return apply(rule.form(), call.experiments, outputs); });
}

// `rest` has the statistics' weights, their offsets, the errors and rho. For a plan with no
// covariance it has the restrictions and their believed values.
Plan make_plan(std::shared_ptr<Rules> rules, const Array& targets, const std::vector<Array>& rest) {
  require(
      rules && targets.ndim() == 2 && targets.size() > 0 && (rest.size() == 2 || rest.size() == 4),
      "the shapes do not match");
  Plan plan;
  plan.intervals = rules->size(), plan.coefficients = static_cast<std::size_t>(targets.shape(1));
  plan.rules = std::move(rules), plan.targets = values_of(targets);
  const std::size_t rows = rest.size() == 2 ? size_of(rest[1]) : plan.intervals;
  require(rows > 0 && size_of(targets) == plan.intervals * plan.coefficients,
          "the shapes do not match");
  for (std::size_t k = 0; k < rest.size(); ++k) {
    require(size_of(rest[k]) == (k ? rows : rows * plan.coefficients), "the shapes do not match");
  }
  if (rest.size() == 2) {
    plan.restrictions = values_of(rest[0]), plan.believed = values_of(rest[1]);
  } else {
    plan.statistics = values_of(rest[0]), plan.offsets = values_of(rest[1]);
    plan.errors = values_of(rest[2]), plan.rho = values_of(rest[3]);
  }
  return plan;
}

py::list apply_plan(const Plan& plan, const std::optional<Array>& spread, bool is_matrix,
                    py::handle estimates, py::handle sigma, unsigned wanted, double null) {
  const std::size_t p = plan.coefficients;
  Call call(estimates, sigma, p, wanted);
  require(plan.has_covariance()
              ? !spread
              : spread && size_of(*spread) == call.experiments.count * p * (is_matrix ? p : 1),
          "the errors do not match the plan or the batch");
  const Spread rows{spread ? spread->data() : nullptr, is_matrix};
  const simd::Outputs outputs = call.all_outputs(plan.intervals, null);
  return call.run([&] { return plan.apply(call.experiments, rows, outputs); });
}

py::tuple project_rows(const Array& basis, const Array& weights, const Array& responses) {
  require(basis.ndim() == 2 && weights.ndim() == 2 && responses.ndim() == 2 && basis.size() > 0 &&
              weights.shape(1) == basis.shape(0) && responses.shape(1) == basis.shape(1),
          "the shapes do not match");
  const simd::Projection design{static_cast<int>(basis.shape(1)), static_cast<int>(basis.shape(0)),
                                static_cast<int>(weights.shape(0)), basis.data(), weights.data()};
  Array means(Shape{responses.shape(0), weights.shape(0)}), lengths(responses.shape(0));
  double *to_means = means.mutable_data(), *to_lengths = lengths.mutable_data();
  {
    const LongWork work;
    project(design, responses.data(), size_of(lengths), to_means, to_lengths);
  }
  return py::make_tuple(means, lengths);
}

void register_apply(py::module_& module) {
  module.def("apply", apply_rule, "rule"_a, "estimates"_a, "sigma"_a, "wanted"_a);
  py::class_<Plan>(module, "Plan", py::module_local())
      .def(py::init(&make_plan))
      .def("apply", apply_plan, "spread"_a, "is_matrix"_a, "estimates"_a, "sigma"_a, "wanted"_a,
           "null"_a = 0.0);
  module.def("project", project_rows);
  module.attr("LOW") = unsigned{kLow};
  module.attr("HIGH") = unsigned{kHigh};
  module.attr("CENTER") = unsigned{kCenter};
  module.attr("HALF_WIDTH") = unsigned{kHalfWidth};
  module.attr("STATISTIC") = unsigned{kStatistic};
  module.attr("ESTIMATE") = unsigned{kEstimate};
  module.attr("ERROR") = unsigned{kError};
  module.attr("RHO") = unsigned{kRho};
  module.attr("P_VALUE") = unsigned{kPValue};
}

using Groups = py::array_t<std::ptrdiff_t, py::array::c_style | py::array::forcecast>;

py::tuple means_and_deviations(const Array& values, const Groups& groups, py::ssize_t count) {
  require(groups.size() == values.size(), "each value needs a group");
  Array means(count);
  double* out = means.mutable_data();
  const Array deviations = map_array(values, [&](const double* in, std::size_t size, double* rest) {
    group_means(in, groups.data(), size, static_cast<std::size_t>(count), out, rest);
  });
  return py::make_tuple(means, deviations);
}

void register_sums(py::module_& module) {
  module.def("group_means", means_and_deviations, "values"_a, "groups"_a, "count"_a);
  module.def(
      "norm", [](const Array& values) { return norm(values.data(), size_of(values)); }, "values"_a);
}

py::tuple code_column(std::string_view column) {
  std::vector<std::int32_t> codes;
  const auto distinct = text::code(column, codes);
  const auto count = static_cast<py::ssize_t>(codes.size());
  return py::make_tuple(distinct, py::array_t<std::int32_t>(count, codes.data()));
}

// By Python's own parser, which unlike strtod ignores the locale. NaN if it does not take it all.
double long_decimal(std::string_view value, char mark) {
  const char other = mark == '.' ? ',' : '.';
  if (value.empty() || value.find(other) != value.npos) return NAN;
  std::string spelled(value.substr(std::min(value.find_first_not_of(' '), value.size())));
  std::replace(spelled.begin(), spelled.end(), mark, '.');
  const double number = PyOS_string_to_double(spelled.c_str(), nullptr, nullptr);
  if (PyErr_Occurred() == nullptr) return number;
  PyErr_Clear();
  return NAN;
}

Array plain_numbers(std::string_view column, char mark) {
  std::vector<double> numbers;
  text::for_each_value(column, [&](std::string_view value) {
    const std::optional<double> quick = text::short_decimal(value, mark);
    numbers.push_back(quick ? *quick : long_decimal(value, mark));
  });
  return Array(static_cast<py::ssize_t>(numbers.size()), numbers.data());
}

void register_text(py::module_& module) {
  module.def("split_columns", text::split, "lines"_a, "delimiter"_a);
  module.def("code_column", code_column, "column"_a);
  module.def("plain_numbers", plain_numbers, "column"_a, "mark"_a);
}

}  // namespace

void register_data(py::module_& module) {
  register_apply(module);
  register_sums(module);
  register_text(module);
}

}  // namespace priorci::python
