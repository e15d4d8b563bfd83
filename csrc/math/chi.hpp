// The distribution of W, the estimate of sigma over its true value.
#pragma once

#include <vector>

namespace priorci {

// The distribution of scale * sqrt(X / df), where X is chi-squared on df degrees of freedom.
class Chi {
 public:
  explicit Chi(double df, double scale = 1);

  // Past 1e13 degrees of freedom W is taken to be constant, which errs by about 1 / df.
  static constexpr double kConstantPast = 1e13;  // df
  bool is_constant() const { return df_ > kConstantPast; }
  double df() const { return df_; }
  double spread() const;  // about one standard deviation
  double mean() const;
  double density(double w) const;
  double peak() const { return peak_; }  // w times the density is this times exp(log_tail(w))

  // Returns the distribution whose density is proportional to w^power times this one's.
  Chi tilted(double power) const;

  // Returns Chernoff's bound on the log of the probability beyond w, on w's side of the scale.
  double log_tail(double w) const;
  // These return a w beyond which the probability is at most `tail`.
  double lower_end(double tail) const;
  double upper_end(double tail) const;

  // Returns panel edges on which a function can be averaged over W to rounding error. The function
  // must be all but constant once rate * w passes 9.
  std::vector<double> panels(double rate) const;

 private:
  double df_, scale_, peak_;
};

}  // namespace priorci
