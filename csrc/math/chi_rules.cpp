#include "math/chi_rules.hpp"

#include <cmath>

#include "math/kronrod.hpp"

namespace priorci {
namespace {

constexpr double kLeastDf = 6;   // below it the panels here miss the density's root at 0
constexpr double kTail = 1e-14;  // what a tolerance of 1e-12 may cut off
constexpr int kPanels = 12;
constexpr int kDegrees = ChiRules::kSizes.back();

// The orthonormal polynomials in u = (w - center) / spread, by Stieltjes's procedure:
// b[k + 1] p[k + 1] = (u - a[k]) p[k] - b[k] p[k - 1].
class Orthonormal {
 public:
  Orthonormal(const Chi& chi, Range range) : center_(chi.mean()), spread_(chi.spread()) {
    constexpr int kCount = kPanels * kronrod::kNodes;
    double u[kCount], now[kCount], before[kCount]{}, mass = 0;
    for (int i = 0; i < kCount; ++i) {
      const int panel = i / kronrod::kNodes, node = i % kronrod::kNodes;
      const double w =
          range.low + range.width() / kPanels * (panel + 0.5 * (1 + kronrod::kNode[node]));
      u[i] = (w - center_) / spread_;
      mass += now[i] = kronrod::kWeight[node] * chi.density(w);
    }
    for (double& value : now) value = std::sqrt(value / mass);
    top_ = (range.high - center_) / spread_;
    for (int k = 0; k < kDegrees; ++k) {
      double squares = 0;
      for (int i = 0; i < kCount; ++i) a_[k] += u[i] * now[i] * now[i];
      for (int i = 0; i < kCount; ++i) {
        before[i] = (u[i] - a_[k]) * now[i] - b_[k] * before[i];
        squares += before[i] * before[i];
      }
      b_[k + 1] = std::sqrt(squares);
      inverse_b_[k + 1] = 1 / b_[k + 1];
      for (int i = 0; i < kCount; ++i) {
        const double next = before[i] * inverse_b_[k + 1];
        before[i] = now[i], now[i] = next;
      }
    }
  }

  // Newton's method from above finds the roots in turn, with those found divided out (Maehly).
  std::vector<ChiRules::Node> gauss(int size) const {
    std::vector<ChiRules::Node> nodes;
    double roots[kDegrees], p[kDegrees + 1];
    for (int i = 0; i < size; ++i) {
      double u = i == 0 ? top_ : roots[i - 1] - 1e-3, step = 1;
      for (int pass = 0; pass < 200 && std::abs(step) > 1e-9; ++pass, u -= step) {
        const double slope = evaluate(u, size, p);
        double pull = 0;
        for (int j = 0; j < i; ++j) pull += 1 / (u - roots[j]);
        step = p[size] / (slope - p[size] * pull);
      }
      evaluate(roots[i] = u, size, p);
      double squares = 0;
      for (int k = 0; k < size; ++k) squares += p[k] * p[k];
      // For a normal density, the rule of n / 2 nodes errs on p[n] by about 2^(-n / 2).
      const double null = std::exp2(-0.5 * size) / squares;
      nodes.push_back({center_ + spread_ * u, 1 / squares, null * p[size - 2], null * p[size - 1]});
    }
    return nodes;
  }

 private:
  // Fills p up to the degree, and returns the last one's slope.
  double evaluate(double u, int degree, double* p) const {
    double slope = 0, last_slope = 0;
    p[0] = 1;
    for (int k = 0; k < degree; ++k) {
      const double next = (p[k] + (u - a_[k]) * slope - b_[k] * last_slope) * inverse_b_[k + 1];
      p[k + 1] = ((u - a_[k]) * p[k] - (k > 0 ? b_[k] * p[k - 1] : 0)) * inverse_b_[k + 1];
      last_slope = slope, slope = next;
    }
    return slope;
  }

  double center_, spread_, top_;
  double a_[kDegrees]{}, b_[kDegrees + 1]{}, inverse_b_[kDegrees + 1]{};
};

}  // namespace

ChiRules::ChiRules(const Chi& chi) {
  if (chi.is_constant() || chi.df() < kLeastDf) return;
  range_ = {chi.lower_end(kTail), chi.upper_end(kTail)};
  const Orthonormal polynomials(chi, range_);
  for (std::size_t level = 0; level < kSizes.size(); ++level) {
    levels_[level] = polynomials.gauss(kSizes[level]);
  }
}

}  // namespace priorci
