// Student's t distribution, central and noncentral. Past 1e13 degrees of freedom both are normal.
#pragma once

#include <array>
#include <vector>

#include "math/chi.hpp"
#include "math/polynomial.hpp"
#include "simd/routines.hpp"

namespace priorci {

// The distribution function and density of Student's t, tabulated as polynomial pieces.
class CentralT {
 public:
  explicit CentralT(double df);

  struct Point {
    double cdf, density;
  };
  Point at(double t) const;

 private:
  // One piece of the table. Its polynomials are in a variable that runs from -1/2 to 1/2 across it.
  struct Piece {
    double middle, inverse_width;
    simd::Polynomial density;
    std::array<double, simd::kTerms + 1> mass;  // from t = 0
  };
  std::vector<Piece> pieces_;  // sixteen for each doubling of 1 + |t|
};

// The upper tail of Student's t. It keeps about thirteen significant digits however small it is.
class StudentTail {
 public:
  // A table for t from 0 to 8 makes `fill` many times as fast there. Making it takes as long as
  // about two thousand calls.
  explicit StudentTail(double df, bool is_tabulated = false);

  double operator()(double t) const;

  // Computes the tail beyond each |t|.
  void fill(const double* t, std::size_t count, double* out) const;

  double log_density(double t) const;

  // Returns the t beyond which the tail is that, from 1e-250 to 1/2. A `guess` saves steps.
  double quantile(double tail, double guess = 0) const;

 private:
  // With so many, the normal tail, which is the steepest, keeps its thirteen digits up to t = 8.
  static constexpr int kPiecesPerUnit = 32, kTabulatedUnits = 8;

  std::vector<simd::Polynomial> table_;
  double df_, peak_;  // of the density; 0 if the distribution is normal
};

// The density is the integral of w f(w) phi(psi w - mu) over w. It is found as Laplace's
// approximation at the integrand's mode, times a correction that makes it exact. That correction
// depends on one number from 0 to 1: q, the share of the curvature at the mode that is due to the
// power of w. So one short table serves every psi and mu, and no large terms cancel.
class NoncentralT {
 public:
  explicit NoncentralT(double df);

  double density(double psi, double mu) const;

  // Returns the range of mu for which the density may exceed exp(-z^2 / 2) somewhere in that range
  // of psi.
  Range within_reach(Range psi, double z) const;

  // Returns about the least width that the density's peak can have, if the peak is at psi.
  double width_at(double psi) const;

  simd::NoncentralForm form() const;

 private:
  Chi chi_;
  double inverse_df_;
  std::vector<simd::Polynomial> correction_, mean_over_mode_;  // on equal pieces of q
};

}  // namespace priorci
