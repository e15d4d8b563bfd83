// The exceptions that the core throws, and their messages.
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

#include "runtime/strict_math.hpp"

namespace priorci {

struct ConvergenceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <class... Parts>
std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.precision(10);
  (text << ... << parts);
  return text.str();
}

// Throws std::invalid_argument with a message made of those parts, unless the condition holds. A
// check that passes allocates no memory.
template <class... Parts>
void require(bool condition, const Parts&... parts) {
  if (!condition) throw std::invalid_argument(message(parts...));
}

}  // namespace priorci
