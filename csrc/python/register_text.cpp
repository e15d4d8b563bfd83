#include <algorithm>
#include <cmath>

#include "python/support.hpp"
#include "text/columns.hpp"

namespace priorci::python {
namespace {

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

}  // namespace

void register_text(py::module_& module) {
  module.def("split_columns", text::split, "lines"_a, "delimiter"_a);
  module.def("code_column", code_column, "column"_a);
  module.def("plain_numbers", plain_numbers, "column"_a, "mark"_a);
}

}  // namespace priorci::python
