// The plain stretches of a large text file, read without making an object of every value.
// A column is its values joined by NULs. Whatever needs judgement is left to the caller.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace priorci::text {

// Calls visit(value) for each value of the column, in order.
template <class Visit>
void for_each_value(std::string_view column, const Visit& visit) {
  for (std::size_t start = 0; start <= column.size();) {
    std::size_t end = start;
    while (end < column.size() && column[end] != '\0') ++end;
    visit(column.substr(start, end - start));
    start = end + 1;
  }
}

// Returns the columns of those whole lines. It returns none unless every line has the same number
// of fields, and every quotation mark is the first or last character of a field.
std::vector<std::string> split(std::string_view lines, char delimiter);

// Returns the distinct values in the order met, and appends each value's place among them.
std::vector<std::string_view> code(std::string_view column, std::vector<std::int32_t>& codes);

// Returns the number if the text is a sign and at most 15 digits, with or without a decimal mark.
// One division of two exact doubles then rounds correctly (Clinger, 1990).
std::optional<double> short_decimal(std::string_view value, char mark);

}  // namespace priorci::text
