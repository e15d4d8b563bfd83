#include "contrast/splines.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "contrast/crossings.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

void put_ends(const SplineEdge& edge, double x, double& b, double& s) {
  const double above = edge.at(x), below = edge.at(-x);
  b = 0.5 * (above - below), s = 0.5 * (above + below);
}

}  // namespace

simd::RuleForm Splines::form() const {
  simd::RuleForm found{};
  found.intervals = 1;
  found.pieces = static_cast<int>(breaks.size() - 1);
  found.order = static_cast<int>(b.size()) / found.pieces;
  found.critical_value = critical_value;
  found.breaks = breaks.data(), found.b = b.data(), found.s = s.data();
  return found;
}

SplineRule::SplineRule(Splines splines, double rho, double df)
    : ContrastRule(df, splines.critical_value),
      splines_(std::move(splines)),
      rho_(rho),
      farthest_end_(priorci::farthest_end(splines_.form())),
      turns_back_(SplineEdge(splines_.form(), rho, df).turns_back()) {}

void SplineRule::ends(const double*, const double* x, std::size_t count, double* b,
                      double* s) const {
  const SplineEdge edge(splines_.form(), rho_, df());
  for (std::size_t i = 0; i < count; ++i) put_ends(edge, x[i], b[i], s[i]);
}

double SplineRule::edge(double, double x, double&) const {
  return SplineEdge(splines_.form(), rho_, df()).at(x);
}

void SplineRule::shares(const Statistics& in, const StudentTail& tail, double* out) const {
  const SplineEdge edge(splines_.form(), rho_, df());
  for (std::size_t i = 0; i < in.count; ++i)
    out[i] = edge.share(in.t[i], in.x[i], tail, 1, turns_back_);
}

void SplineRule::scaled_shares(const Statistics& in, Scaling scaling, double* out) const {
  const SplineEdge edge(splines_.form(), rho_, df());
  for (std::size_t i = 0; i < in.count; ++i) {
    out[i] =
        edge.share(in.t[i], in.x[i], StudentTail(scaling.df[i]), scaling.kappa[i], turns_back_);
  }
}

Rule SplineRule::spline(const std::shared_ptr<const Problem>& problem) const {
  return Rule(problem, splines_.breaks, splines_.b, splines_.s);
}

// The table's spline for one rho.
struct TableRule::AtRho {
  AtRho(const TableRule& table, double rho) {
    const std::vector<double>& edges = table.edges_;
    const std::size_t pieces = table.knots_.size() - 1;
    form.pieces = static_cast<int>(pieces), form.order = kCubicOrder;
    form.critical_value = table.critical_value();
    form.breaks = table.knots_.data(), form.b = b, form.s = s;
    if (!(rho > edges.front() && rho <= edges.back())) {
      for (std::size_t i = 0; i < pieces * kCubicOrder; ++i)
        b[i] = 0, s[i] = i % kCubicOrder ? 0 : form.critical_value;
      return;
    }
    const auto high = std::upper_bound(edges.begin() + 1, edges.end() - 1, rho);
    const double along = (rho - high[-1]) / (high[0] - high[-1]);
    const double* stretch =
        &table.cubics_[static_cast<std::size_t>(high - edges.begin() - 1) * pieces * kTerms];
    for (std::size_t i = 0; i < pieces * kCubicOrder; ++i) {
      const double* c = stretch + i / kCubicOrder * kTerms + i % kCubicOrder;
      b[i] = c[0] + along * c[4], s[i] = c[8] + along * (c[12] + (1 - along) * c[16]);
    }
  }

  simd::RuleForm form{};
  double b[kMostKnots * kCubicOrder], s[kMostKnots * kCubicOrder];
};

TableRule::TableRule(double df, double critical_value, std::vector<double> knots,
                     std::vector<double> edges, std::vector<double> cubics)
    : ContrastRule(df, critical_value),
      knots_(std::move(knots)),
      edges_(std::move(edges)),
      cubics_(std::move(cubics)) {
  check_knots(knots_);
  const std::size_t pieces = knots_.size() - 1;
  const bool is_rising =
      std::adjacent_find(edges_.begin(), edges_.end(), std::greater_equal<>()) == edges_.end();
  require(knots_.size() <= kMostKnots && edges_.size() >= 2 && is_rising &&
              cubics_.size() == (edges_.size() - 1) * pieces * kTerms,
          "the table's knots, edges and cubics do not fit one another");
  // s is a quadratic in the share of the way along a stretch. It lies above the least of its three
  // Bernstein coefficients: s0, s0 + (s1 + s2) / 2 and s0 + s1.
  for (std::size_t i = 0; i < cubics_.size() / kTerms; ++i) {
    const double* s = &cubics_[i * kTerms + 2 * kCubicOrder];
    for (const auto& [of_s1, of_s2] : {std::pair{0.0, 0.0}, {0.5, 0.5}, {1.0, 0.0}}) {
      double control[kCubicOrder];
      for (std::size_t k = 0; k < kCubicOrder; ++k) {
        control[k] = s[k] + of_s1 * s[kCubicOrder + k] + of_s2 * s[2 * kCubicOrder + k];
      }
      const double length = knots_[i % pieces + 1] - knots_[i % pieces];
      require(polynomial_range(control, kCubicOrder, length).low > 0, "a rule's s is not positive");
    }
  }
}

void TableRule::ends(const double* rho, const double* x, std::size_t count, double* b,
                     double* s) const {
  for (std::size_t i = 0; i < count; ++i)
    put_ends({AtRho(*this, rho[i]).form, rho[i], df()}, x[i], b[i], s[i]);
}

double TableRule::edge(double rho, double x, double&) const {
  return SplineEdge(AtRho(*this, rho).form, rho, df()).at(x);
}

void TableRule::shares(const Statistics& in, const StudentTail& tail, double* out) const {
  for (std::size_t i = 0; i < in.count; ++i) {
    out[i] = SplineEdge(AtRho(*this, in.rho[i]).form, in.rho[i], df())
                 .share(in.t[i], in.x[i], tail, 1, true);
  }
}

void TableRule::scaled_shares(const Statistics&, Scaling, double*) const {
  throw std::invalid_argument("a stored table serves no estimated variances");
}

Rule TableRule::spline(const std::shared_ptr<const Problem>& problem) const {
  const AtRho at(*this, problem->rho());
  const std::size_t terms = (knots_.size() - 1) * kCubicOrder;
  return Rule(problem, knots_, {at.b, at.b + terms}, {at.s, at.s + terms});
}

}  // namespace priorci
