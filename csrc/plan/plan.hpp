// All that turning estimates into intervals needs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "contrast/splines.hpp"
#include "plan/rules.hpp"
#include "simd/routines.hpp"

namespace priorci {

// Each row's standard errors or covariance. Null for a plan that has its own covariance.
struct Spread {
  const double* values = nullptr;
  bool is_matrix = false;
};

// An interval's correlation with the belief, and its expected squared width over the standard
// one's.
struct Price {
  double rho, if_right, at_worst;
};

// Matrices go by rows, and each row has a weight for each coefficient.
struct Plan {
  using Values = std::vector<double>;

  // The paper's one rule for all the cells.
  struct Cube {
    Splines splines;
    Values contrast, shifts, scales;
  };

  std::size_t coefficients = 0, intervals = 0;
  std::optional<Cube> cube;
  std::shared_ptr<const Rules> rules;  // for any other plan
  Values targets;
  Values statistics, offsets, errors, rho;  // with one covariance, as SharedCovariance has them
  Values restrictions, believed;            // with none

  // The rest is for the C interface.
  std::vector<std::string> names, labels;  // of the coefficients, and of the intervals
  double confidence = 0, df = 0;
  int scope = 0;  // The confidence is for each interval (0), for all (1) or for each family (2).
  bool is_logarithmic = false;
  Values standard_values;  // There are none for a family in an exported file of format 1.

  bool has_covariance() const { return believed.empty(); }

  // Computes the outputs, as the functions of rule/apply.hpp do, and returns a fingerprint of the
  // inputs. They are on the scale of the estimates, even if the plan is logarithmic.
  std::uint64_t apply(const simd::Experiments& experiments, Spread spread,
                      const simd::Outputs& outputs) const;

  Price price(std::size_t interval) const;
};

}  // namespace priorci
