#include "contrast/closed_form.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "contrast/quantiles.hpp"
#include "math/chebyshev.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr double kLeastLevel = 1e-12;  // far below what any family needs

// A piece of the spline is halved until its last terms are under the first of these, plus the
// second times the critical value. The coverage is then right to about 1e-10.
constexpr double kSplineError = 2e-9, kRoundingOfEdge = 1e-11;
constexpr int kMostHalvings = 30;

double checked_quantile(double df, double level) {
  require(level >= kLeastLevel && level <= 1 - limits::kLowestConfidence, "a rule's level is ",
          level);
  return StudentTail(checked_df(df)).quantile(level / 2);
}

// Polynomial pieces of b and s, added from left to right.
struct Pieces {
  const ClosedForm& rule;
  double rho;
  std::vector<double> breaks{0}, b{}, s{};

  void add_until(double right, int halvings = 0) {
    const double left = breaks.back(), half = (right - left) / 2;
    chebyshev::Series x, loadings, shift, width;
    for (int i = 0; i < chebyshev::kSize; ++i) x[i] = left + half * (1 + chebyshev::nodes()[i]);
    loadings.fill(rho);
    rule.ends(loadings.data(), x.data(), x.size(), shift.data(), width.data());
    shift = chebyshev::fit(shift), width = chebyshev::fit(width);
    double error = 0;
    for (int k = chebyshev::kSize - 2; k < chebyshev::kSize; ++k) {
      error = std::max({error, std::abs(shift[k]), std::abs(width[k])});
    }
    if (error > kSplineError + kRoundingOfEdge * rule.critical_value() &&
        halvings < kMostHalvings) {
      add_until(left + half, halvings + 1);
      add_until(right, halvings + 1);
      return;
    }
    append(b, shift, half), append(s, width, half);
    breaks.push_back(right);
  }

  // Appends a Chebyshev series as powers of the distance from the left end of its piece.
  static void append(std::vector<double>& terms, const chebyshev::Series& series, double half) {
    chebyshev::Series powers = chebyshev::to_powers(series, chebyshev::kSize);
    for (int from = 0; from < chebyshev::kSize - 1; ++from) {
      for (int k = chebyshev::kSize - 2; k >= from; --k) powers[k] -= powers[k + 1];
    }
    double scale = 1;
    for (const double power : powers) terms.push_back(power * std::exchange(scale, scale / half));
  }
};

}  // namespace

ClosedForm::ClosedForm(double df, double level, double height)
    : ContrastRule(df, checked_quantile(df, level)) {
  require(height >= 0 && height <= kLargestHeight, "a rule's height is ", height);
  const simd::Quantiles quantiles = fit_quantiles(df, level, height);
  const double z = StudentTail(INFINITY).quantile(level / 2);
  form_ = {1 / df, level, height, critical_value(), z, quantile_at(quantiles, 0).slope, quantiles};
  farthest_end_ = height > 0 ? quantile_at(quantiles, height).t : critical_value();
}

void ClosedForm::ends(const double* rho, const double* x, std::size_t count, double* b,
                      double* s) const {
  simd::routines().tilted_ends(form_, rho, x, count, b, s);
}

double ClosedForm::edge(double rho, double x, double& memory) const {
  return simd::routines().tilted_edge(form_, rho, x, memory);
}

void ClosedForm::shares(const Statistics& in, const StudentTail& tail, double* out) const {
  tail.fill(in.t, in.count, out);
  simd::routines().tilted_shares(form_, in, out);
}

void ClosedForm::scaled_shares(const Statistics& in, Scaling scaling, double* out) const {
  double t[kMostAtOnce], nearer[kMostAtOnce], farther[kMostAtOnce];
  for (std::size_t i = 0; i < in.count; ++i) t[i] = in.t[i] / scaling.kappa[i];
  simd::routines().tilted_quantiles(form_, {t, in.x, in.rho, in.count}, nearer, farther);
  for (std::size_t i = 0; i < in.count; ++i) {
    const StudentTail tail(scaling.df[i]);
    const double beyond = tail(std::abs(in.t[i]));
    out[i] = beyond / tail(scaling.kappa[i] * nearer[i]);
    if (farther[i] < nearer[i]) {  // Only then can the other tail give the smaller share.
      out[i] = std::min(out[i], (1 - beyond) / tail(scaling.kappa[i] * farther[i]));
    }
  }
}

// The edge has a kink where v is R or -R, and so the pieces meet at those two values of |x|.
Rule ClosedForm::spline(const std::shared_ptr<const Problem>& problem) const {
  const double rho = std::abs(problem->rho()), d = problem->critical_value();
  if (height() == 0 || !is_tilted(rho)) return Rule(problem, {0, simd::kLeastReach}, {0}, {d});
  const double reach = std::max(simd::kReachPerRhoZ * rho * form_.normal_value, simd::kLeastReach) *
                       std::sqrt((1 + d * d * form_.inverse_df) / (1 + form_.inverse_df));
  Pieces pieces{*this, rho};
  pieces.add_until(reach - rho * d);
  pieces.add_until(reach + rho * d);
  pieces.b[0] = 0;
  return Rule(problem, std::move(pieces.breaks), std::move(pieces.b), std::move(pieces.s));
}

}  // namespace priorci
