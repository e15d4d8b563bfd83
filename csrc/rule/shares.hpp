// The share of a rule's misses that are at least as extreme as the data. A p-value is that share of
// the rule's level (docs/method/p_values.md).
#pragma once

#include <cmath>
#include <initializer_list>
#include <vector>

#include "kernel/student.hpp"
#include "simd/routines.hpp"

namespace priorci {

// It points into the rule or the table that it was made from.
class Shares {
 public:
  // A contrast's rule for rho >= 0. With random terms the rule is for sigma known, and is then
  // multiplied by `scale` and read on `tail_df`.
  Shares(const simd::RuleForm& rule, double rho, double df, double scale, double tail_df);
  Shares(const simd::RhoTable& table, double df);

  // Computes the share for each statistic t of the null value, with its x of the belief. Only a
  // table uses rho. A share is under 1 exactly when the interval excludes the null, and is NaN if
  // an argument is. The values are `stride` apart, and `out` may be `t`. No memory is allocated.
  void fill(const double* t, const double* x, const double* rho, std::size_t count, double* out,
            std::size_t stride = 1) const;

  // How one row's edge is read: it is multiplied by `scale`, and its tails are those of `tail`.
  struct Reading {
    const StudentTail& tail;
    double scale;
    double beyond;  // The tail beyond the row's own |t|.
  };
  // Returns one share, by the search that serves any edge. A reading other than the object's own
  // must keep the tail beyond the critical value, and have fewer df.
  double at(double t, double x, double rho, const Reading& reading) const;

 private:
  struct EdgeShape {
    // Whether a curve of constant psi may cross the rule's edge more than once.
    bool turns_back;
    // The tail probability of t beyond the lowest point of the edge.
    double largest_tail;
  };

  // Returns the shape of one rule's edge, or the worst of those that a stretch of the table has at
  // several rho.
  template <class Edge>
  EdgeShape shape_of(std::initializer_list<Edge> edges) const;
  double at(double t, double x, double rho) const {
    return at(t, x, rho, {tail_, scale_, tail_(std::abs(t))});
  }
  // Does the work of `fill` for a few rows of a table side by side.
  void fill_from_table(const double* t, const double* x, const double* rho, int count, double* out,
                       std::size_t stride) const;
  template <class Edge>
  double least_share(const Edge& edge, EdgeShape shape, double t, double x,
                     const Reading& reading) const;

  simd::RuleForm rule_{};
  simd::RhoTable table_{};
  double rho_ = 0, inverse_root_df_, scale_ = 1;
  StudentTail tail_;
  std::vector<EdgeShape> shapes_;  // the rule's, or one for each stretch of the table
};

}  // namespace priorci
