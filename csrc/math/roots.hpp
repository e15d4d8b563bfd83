#pragma once

#include <cmath>

#include "runtime/errors.hpp"

namespace priorci {

// Returns the point at which `condition` starts to hold, between one where it fails and one where
// it holds. The condition holds at the result.
template <class Condition>
double bisect(const Condition& condition, double fails, double holds, int steps) {
  for (int i = 0; i < steps; ++i) {
    const double middle = 0.5 * (fails + holds);
    (condition(middle) ? holds : fails) = middle;
  }
  return holds;
}

struct Peak {
  double place, value;
};

// Returns the greatest value between `near` and `far`, by that many steps of golden section search.
template <class Function>
Peak golden_section(const Function& function, double near, double far, int steps) {
  constexpr double kGolden = 0.3819660112501051;
  Peak best{near + kGolden * (far - near), 0};
  best.value = function(best.place);
  for (int step = 0; step < steps; ++step) {
    const double trial = best.place + kGolden * (far - best.place), found = function(trial);
    if (found > best.value) {
      near = best.place, best = {trial, found};
    } else {
      far = near, near = trial;
    }
  }
  return best;
}

// Returns where a function that is positive at `a` falls to zero. From `b` it takes growing strides
// until it has passed the root, and then uses regula falsi with the Illinois rule.
template <class Function>
double falling_root(const Function& function, double a, double b, double stride, double accuracy) {
  double at_a = function(a), at_b = function(b);
  for (int step = 0; step < 100 && at_b > 0; ++step, stride *= 1.1) {
    a = b, at_a = at_b;
    at_b = function(b += stride);
  }
  for (int step = 0; step < 200; ++step) {
    if (std::abs(at_b) < accuracy || std::abs(b - a) < accuracy) return b;
    const double c = b - at_b * (b - a) / (at_b - at_a), at_c = function(c);
    if ((at_c > 0) != (at_b > 0)) {
      a = b, at_a = at_b;
    } else {
      at_a /= 2;
    }
    b = c, at_b = at_c;
  }
  throw ConvergenceError("the search for a root did not converge");
}

}  // namespace priorci
