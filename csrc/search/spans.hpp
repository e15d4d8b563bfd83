// The spans of the table of rules over rho (docs/method/families.md, "A different rho in every
// row").
//
// A rule is optimised at each end of a span, and the rules between them are interpolated as one
// *stretch*, or as several if the span has to be halved. At the share t of the way along a stretch,
// b and s are interpolated linearly. That loses a little coverage, about in proportion to t (1 -
// t). So s is widened in the same proportion, and the result is checked at a few values of t, for
// both the coverage and the cap.
//
// What is built for a span depends on its ends alone. So neither the other spans, nor the order in
// which they are built, nor the number of threads can change it.
#pragma once

#include <map>

#include "search/many_rules.hpp"

namespace priorci::search {

struct Stretch {
  double high;    // the rho at which it ends; it starts where the one before it ends
  Values cubics;  // [piece][b0, b1, s0, s1, s2][power], as simd::RhoTable has them
};

// What a table is for.
struct TableSettings {
  double df, confidence, lambda, max_loss;
  double no_correlation;  // A span that starts at this rho, or below, uses the rule for 0 there.
};

// The optimised rules at the ends of spans, by rho.
using EndRules = std::map<double, Rule>;

// Returns the rule that the table has at the end of a span. It stays a little under the cap, to
// leave room for the widening.
Optimum end_rule(const TableSettings& table, double rho);

// Returns the stretches of each span. `ends` may hold rules from earlier calls, and gains the rest.
// `progress` counts the ends that are found, and then the spans.
std::vector<std::vector<Stretch>> build_spans(const TableSettings& table,
                                              const std::vector<Range>& spans, EndRules& ends,
                                              const Progress& progress = nullptr);

// Returns a stretch whose rules are all the standard one.
Stretch standard_stretch(double high, std::size_t pieces, double critical_value);

}  // namespace priorci::search
