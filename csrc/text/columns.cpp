#include "text/columns.hpp"

#include <unordered_map>

namespace priorci::text {

std::vector<std::string> split(std::string_view lines, char delimiter) {
  if (lines.empty() || lines.back() != '\n') return {};
  std::vector<std::string> columns;
  bool is_first_line = true;
  for (std::size_t at = 0, column = 0; at < lines.size(); ++at) {
    const bool quoted = lines[at] == '"';
    const std::size_t start = at += quoted;
    while (lines[at] != '"' && lines[at] != '\n' && (quoted || lines[at] != delimiter)) ++at;
    if (quoted != (lines[at] == '"')) return {};
    if (is_first_line) columns.emplace_back();
    if (column == columns.size()) return {};
    columns[column++].append(lines.substr(start, at - start)).push_back('\0');
    at += quoted;
    if (lines[at] == delimiter) continue;
    if (lines[at] != '\n' || column != columns.size()) return {};
    is_first_line = false, column = 0;
  }
  for (std::string& column : columns) column.pop_back();
  return columns;
}

std::vector<std::string_view> code(std::string_view column, std::vector<std::int32_t>& codes) {
  std::vector<std::string_view> distinct;
  std::unordered_map<std::string_view, std::int32_t> places;
  for_each_value(column, [&](std::string_view value) {
    const auto [place, is_new] =
        places.try_emplace(value, static_cast<std::int32_t>(distinct.size()));
    if (is_new) distinct.push_back(value);
    codes.push_back(place->second);
  });
  return distinct;
}

std::optional<double> short_decimal(std::string_view value, char mark) {
  constexpr int kExactDigits = 15;
  const bool negative = !value.empty() && value[0] == '-';
  double whole = 0, divisor = 1;
  int digits = 0;
  bool past_mark = false;
  for (char symbol : value.substr(negative)) {
    if (symbol == mark && !past_mark) {
      past_mark = true;
      continue;
    }
    if (symbol < '0' || symbol > '9' || ++digits > kExactDigits) return std::nullopt;
    whole = 10 * whole + (symbol - '0');
    if (past_mark) divisor *= 10;
  }
  if (digits == 0) return std::nullopt;
  return (negative ? -whole : whole) / divisor;
}

}  // namespace priorci::text
