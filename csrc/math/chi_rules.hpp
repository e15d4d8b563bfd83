// Gauss rules for W's own density. Where the integrand is smooth on the scale of W's spread, a
// dozen of their nodes do the work of five Kronrod panels.
#pragma once

#include <array>
#include <vector>

#include "math/chi.hpp"
#include "math/polynomial.hpp"

namespace priorci {

class ChiRules {
 public:
  static constexpr std::array<int, 6> kSizes{8, 12, 16, 20, 26, 32};
  static constexpr int kMostNodes = kSizes.back();

  // A node, with its weights in the rule and in two null rules. Those give the two highest
  // orthogonal coefficients that the rule can see, scaled to be the error of a rule of half the
  // size.
  struct Node {
    double w, weight, even_null, odd_null;
  };

  explicit ChiRules(const Chi& chi);

  // Returns whether the rules span that range. There are none at few df, where the density is too
  // skewed, or if W is constant.
  bool covers(Range w) const {
    return !levels_[0].empty() && range_.holds(w.low) && range_.holds(w.high);
  }
  const std::vector<Node>& operator[](int level) const {
    return levels_[static_cast<std::size_t>(level)];
  }

 private:
  Range range_{};
  std::array<std::vector<Node>, kSizes.size()> levels_;
};

}  // namespace priorci
