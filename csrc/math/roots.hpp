#pragma once

namespace priorci {

// The point between `fails` and `holds` from which `condition` holds, approached from that side.
template <class Condition>
double bisect(const Condition& condition, double fails, double holds, int steps) {
  for (int i = 0; i < steps; ++i) {
    const double middle = 0.5 * (fails + holds);
    (condition(middle) ? holds : fails) = middle;
  }
  return holds;
}

}  // namespace priorci
