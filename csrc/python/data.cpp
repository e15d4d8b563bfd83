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

  simd::Outputs all_outputs(std::size_t n) {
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
  return call.run([&] { return apply(form_of(rule), call.experiments, outputs); });
}

std::unique_ptr<Plan> load_plan(const py::bytes& exported) {
  const auto bytes = static_cast<std::string_view>(exported);
  return std::make_unique<Plan>(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

// Returns the results, and the stretches that the plan's table lacks.
py::tuple apply_plan(const Plan& plan, py::handle estimates, py::handle sigma, unsigned wanted,
                     const std::optional<Array>& spread, bool is_matrix) {
  const std::size_t p = plan.names().size();
  Call call(estimates, sigma, p, wanted);
  require(plan.has_covariance()
              ? !spread
              : spread && size_of(*spread) == call.experiments.count * p * (is_matrix ? p : 1),
          "the errors do not match the plan or the batch");
  const Spread rows{spread ? spread->data() : nullptr, is_matrix};
  const simd::Outputs outputs = call.all_outputs(plan.labels().size());
  std::vector<int> missing;
  const py::list results =
      call.run([&] { return plan.apply(call.experiments, rows, outputs, &missing); });
  return py::make_tuple(results, missing);
}

Array shares_of(const Shares& shares, const Array& t, const Array& x, const Array* rho) {
  require(x.size() == t.size() && (!rho || rho->size() == t.size()), "the shapes do not match");
  const double *statistics = x.data(), *loadings = rho ? rho->data() : nullptr;
  return map_array(t, [&](const double* in, std::size_t count, double* out) {
    in_parallel_parts(count, [&](std::size_t i, std::size_t part) {
      shares.fill(in + i, statistics + i, loadings ? loadings + i : nullptr, part, out + i);
    });
  });
}

void register_p_values(py::module_& module) {
  module.def("rule_shares", [](const Rule& rule, double rho, double scale, double tail_df,
                               const Array& t, const Array& x) {
    return shares_of({form_of(rule), rho, rule.problem().df(), scale, tail_df}, t, x, nullptr);
  });
  // The shares point into the plan's table, so they keep the plan alive.
  py::class_<Shares>(module, "TableShares")
      .def(py::init([](const Plan& plan) {
             require(!plan.has_covariance(), "the plan has no table");
             return plan.shares()[0];
           }),
           py::keep_alive<1, 2>())
      .def("of", [](const Shares& shares, const Array& t, const Array& x, const Array& rho) {
        return shares_of(shares, t, x, &rho);
      });
  module.def("student_tail", [](double df, const Array& t) {
    const StudentTail tail(df);
    return map_array(t, [&](const double* in, std::size_t count, double* out) {
      in_parallel_parts(count, [&](std::size_t first, std::size_t part) {
        for (std::size_t i = first; i < first + part; ++i) out[i] = tail(in[i]);
      });
    });
  });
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
      .def(py::init(&load_plan))
      .def("apply", apply_plan);
  module.def("project", project_rows);
  module.attr("LOW") = unsigned{kLow};
  module.attr("HIGH") = unsigned{kHigh};
  module.attr("CENTER") = unsigned{kCenter};
  module.attr("HALF_WIDTH") = unsigned{kHalfWidth};
  module.attr("STATISTIC") = unsigned{kStatistic};
  module.attr("ESTIMATE") = unsigned{kEstimate};
  module.attr("ERROR") = unsigned{kError};
  module.attr("RHO") = unsigned{kRho};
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
  register_p_values(module);
  register_sums(module);
  register_text(module);
}

}  // namespace priorci::python
