// The chance of any miss among independent estimates that share one estimate of sigma.
#pragma once

#include <cstddef>
#include <optional>

#include "math/curve.hpp"

namespace priorci {

// The function from 2 F(-h), one interval's chance of a miss, to 1 - E[(2 Phi(h W) - 1)^n]. Their
// ratio runs from 1 to n, so a curve through the ratio keeps the digits of a tiny chance.
class AnyMiss {
 public:
  AnyMiss(std::size_t count, double df);

  double operator()(double alone) const;

 private:
  double count_;
  std::optional<Curve> ratio_;  // It is needed unless sigma is known.
};

}  // namespace priorci
