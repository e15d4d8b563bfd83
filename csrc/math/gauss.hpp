// Two 8-point quadrature rules on [-1, 1]. They have one node for each lane of the widest vector.
#pragma once

namespace priorci::gauss {

constexpr int kNodes = 8;

struct Rule {
  double node[kNodes], weight[kNodes];
  // analysis[j][k] gives half the k-th Legendre coefficient; for k = 0, the integral.
  double analysis[kNodes][kNodes];
};

// Returns the symmetric rule that has those positive nodes, in rising order, and those weights.
constexpr Rule make_rule(const double (&nodes)[4], const double (&weights)[4]) {
  Rule rule{};
  for (int j = 0; j < kNodes; ++j) {
    const double x = rule.node[j] = j < 4 ? -nodes[3 - j] : nodes[j - 4];
    rule.weight[j] = j < 4 ? weights[3 - j] : weights[j - 4];
    double before = 0, now = 1;
    for (int k = 0; k < kNodes; ++k) {
      rule.analysis[j][k] = rule.weight[j] * now * (k == 0 ? 1 : (2 * k + 1) / 4.0);
      const double next = ((2 * k + 1) * x * now - k * before) / (k + 1);
      before = now, now = next;
    }
  }
  return rule;
}

inline constexpr Rule kLegendre = make_rule(
    {0.1834346424956498049, 0.5255324099163289858, 0.7966664774136267396, 0.9602898564975362317},
    {0.3626837833783619830, 0.3137066458778872873, 0.2223810344533744705, 0.1012285362903762592});

// This rule is exact to two degrees fewer, but its nodes include the ends, so no kink can hide
// beyond them.
inline constexpr Rule kLobatto =
    make_rule({0.2092992179024788688, 0.5917001814331423021, 0.8717401485096066153, 1},
              {0.4124587946587038816, 0.3411226924835043648, 0.2107042271435060394, 1.0 / 28});

}  // namespace priorci::gauss
