#include "integrals/power.hpp"

#include <algorithm>
#include <cmath>

#include "integrals/coverage.hpp"
#include "line/panel.hpp"
#include "math/normal.hpp"
#include "math/quadrature.hpp"
#include "math/roots.hpp"

namespace priorci {
namespace {

constexpr double kTolerance = 1e-9;
// For finding where the power is least. An error in that place enters the result only squared.
constexpr double kSearchTolerance = 3e-6;
constexpr double kSettledGrowth = 2e-3;  // of the worst effect; the next would be under its square

// The least power is sought on a grid of gamma that is closer near 0, and then between the points
// beside each deep dip. That places gamma within about 0.01, where the power is flat to five
// digits.
constexpr int kGridSide = 16, kGoldenSteps = 11;
constexpr double kDeepDip = 0.8;  // of the greatest loss on the grid

// A point on a path in the plane of (x, T), and its velocity.
struct PathPoint {
  double x, t, x_speed, t_speed;
};

// The plane is whitened, and turned so that the mean of the estimates lies along its first axis.
// The second coordinate v is then a central t variable, and the first, scaled, a noncentral one
// psi. By Green's theorem, a region's probability is the integral of F(v) g(psi) dpsi around it.
class Contour {
 public:
  Contour(const Problem& problem, double effect, double gamma)
      : student_(problem.central_t()),
        density_(problem.noncentral_t()),
        rho_(std::abs(problem.rho())),
        inverse_k_(1 / problem.kernel().loadings().residual()),
        inverse_df_(problem.chi().is_constant() ? 0 : 1 / problem.df()) {
    const double second = (effect - rho_ * gamma) * inverse_k_;
    mu_ = std::hypot(gamma, second);
    if (mu_ > 0) cos_ = gamma / mu_, sin_ = second / mu_;
  }

  template <class Path>
  double along(const Path& path, double from, double to, double tolerance, int depth = 0) const {
    line::NodeValues v, psi, psi_speed;
    const double half = 0.5 * (to - from);
    double size = 0;
    for (int j = 0; j < kronrod::kNodes; ++j) {
      const PathPoint at = path(from + half * (1 + kronrod::kNode[j]));
      const Turned place = turned(at.x, at.t), speed = turned(at.x_speed, at.t_speed);
      const double shrinkage = 1 / (1 + place.v * place.v * inverse_df_);
      const double scale = std::sqrt((1 + inverse_df_) * shrinkage);
      v[j] = place.v, psi[j] = place.u * scale;
      psi_speed[j] = speed.u * scale - psi[j] * place.v * speed.v * inverse_df_ * shrinkage;
      size += std::abs(half * kronrod::kWeight[j] * psi_speed[j]);
    }
    if (!line::misses_centre(v)) {
      const Range range = line::range_over_panel(psi);
      const double negligible = line::kShareOfSkipped * tolerance;
      if (!line::live_noncentralities(density_, range, size, negligible).holds(mu_)) return 0;
      if (!line::misses_peak(psi, density_)) {
        double value = 0, even = 0, odd = 0;
        for (int j = 0; j < kronrod::kNodes; ++j) {
          const double term =
              half * student_.at(v[j]).cdf * density_.density(psi[j], mu_) * psi_speed[j];
          const double null = (kronrod::kWeight[j] - kronrod::kGaussWeight[j]) * term;
          value += kronrod::kWeight[j] * term, even += null, odd += null * kronrod::kNode[j];
        }
        const double rounding = line::rounding_share(range) * std::abs(value);
        if (std::max(std::abs(even), std::abs(odd)) <= tolerance + rounding) return value;
      }
    }
    if (depth == line::kMostHalvings) throw ConvergenceError("the power's integral did not settle");
    const double share = line::kShareOfHalf * tolerance;
    return along(path, from, from + half, share, depth + 1) +
           along(path, from + half, to, share, depth + 1);
  }

 private:
  struct Turned {
    double u, v;
  };

  Turned turned(double x, double t) const {
    const double second = (t - rho_ * x) * inverse_k_;
    return {cos_ * x + sin_ * second, cos_ * second - sin_ * x};
  }

  const CentralT& student_;
  const NoncentralT& density_;
  double rho_, inverse_k_, inverse_df_, mu_, cos_ = 1, sin_ = 0;
};

// The chance that T is above d but below the rule's boundary, less that of the reverse.
double between_boundaries(const Rule& rule, double effect, double gamma, double tolerance) {
  const Contour contour(rule.problem(), effect, gamma);
  const double d = rule.problem().critical_value(), r = rule.r();
  const double share = tolerance / static_cast<double>(2 * rule.pieces() + 2);
  double total = contour.along([&](double x) { return PathPoint{x, d, 1, 0}; }, r, -r, share);
  for (const double side : {-1, 1}) {
    double end = d;
    for (std::size_t piece = 0; piece < rule.pieces(); ++piece) {
      const auto boundary = [&](double size) {
        const Rule::Local at = rule.local(piece, size);
        return PathPoint{side * size, at.s + side * at.b, side, at.s_slope + side * at.b_slope};
      };
      const double right = rule.breaks()[piece + 1];
      total += side * contour.along(boundary, rule.breaks()[piece], right, share);
      end = boundary(right).t;
    }
    // A user's splines may end a little off the standard rule.
    const auto gap = [&](double t) { return PathPoint{side * r, t, 0, 1}; };
    if (std::abs(end - d) > share) total += side * contour.along(gap, end, d, share);
  }
  return total;
}

double standard_power(const Chi& chi, double d, double effect) {
  const auto given = [&](double w) {
    return normal_cdf(effect - d * w) + normal_cdf(-effect - d * w);
  };
  if (chi.is_constant()) return given(1);
  std::vector<double> edges = chi.panels(d);
  for (const double z : {-6, -2, 0, 2, 6}) edges.push_back((std::abs(effect) + z) / d);
  return integrate([&](double w) { return given(w) * chi.density(w); },
                   panel_edges(chi.lower_end(1e-20), chi.upper_end(1e-20), edges),
                   {1e-11 + 1e-15 / chi.spread()});
}

// Against the standard interval. Below zero is above zero with both signs reversed.
double power_lost(const Rule& rule, double effect, double gamma, double tolerance) {
  if (std::signbit(rule.problem().rho())) gamma = -gamma;
  return between_boundaries(rule, effect, gamma, tolerance / 2) +
         between_boundaries(rule, -effect, -gamma, tolerance / 2);
}

// Returns each gamma at which the power against that effect may be least.
std::vector<double> dips_in_power(const Rule& rule, double effect) {
  const double reach = rule.r() * rule.problem().chi().upper_end(kSearchTolerance) + kNormalReach;
  const auto lost = [&](double gamma) { return power_lost(rule, effect, gamma, kSearchTolerance); };
  constexpr std::size_t kPoints = 2 * kGridSide + 1;
  double gamma[kPoints], losses[kPoints];
  parallel_for(kPoints, [&](std::size_t i) {
    const double share = static_cast<double>(i) / kGridSide - 1;
    losses[i] = lost(gamma[i] = reach * share * std::abs(share));
  });
  const double greatest = *std::max_element(losses, losses + kPoints);
  std::vector<double> dips{reach};
  for (std::size_t i = 1; i + 1 < kPoints && greatest > kSearchTolerance; ++i) {
    if (losses[i] >= std::max({losses[i - 1], losses[i + 1], kDeepDip * greatest})) {
      dips.push_back(golden_section(lost, gamma[i - 1], gamma[i + 1], kGoldenSteps).place);
    }
  }
  return {dips.begin() + (dips.size() > 1), dips.end()};
}

template <class Power>
double solve_for_effect(const Power& power_at, double wanted, double guess) {
  require(wanted > 0 && wanted < 1, "power must be between 0 and 1, not ", wanted);
  const auto excess = [&](double effect) { return wanted - power_at(effect); };
  if (excess(0) <= 0) return 0;
  return falling_root(excess, 0, guess, 0.3 * guess, 1e-11);
}

}  // namespace

double power(const Rule& rule, double effect, double gamma) {
  double found;
  powers(rule, &effect, &gamma, 1, &found);
  return found;
}

void powers(const Rule& rule, const double* effects, const double* gamma, std::size_t count,
            double* out) {
  constexpr std::size_t kPart = 7;  // Parts this short keep two threads busy on a dozen values.
  require_contrast(rule);
  const Problem& problem = rule.problem();
  const double highest_w = problem.chi().upper_end(1e-16);
  const double sure_effect = farthest_end(rule.form()) * highest_w + kNormalReach;
  parallel_for((count + kPart - 1) / kPart, [&](std::size_t part) {
    double last_effect = NAN, standard = NAN;
    for (std::size_t i = part * kPart; i < std::min(count, (part + 1) * kPart); ++i) {
      if (std::isnan(effects[i]) || std::isnan(gamma[i]) || std::abs(effects[i]) > sure_effect) {
        out[i] = std::isnan(effects[i]) || std::isnan(gamma[i]) ? NAN : 1;
        continue;
      }
      if (effects[i] != last_effect) {
        last_effect = effects[i];
        standard = standard_power(problem.chi(), problem.critical_value(), last_effect);
      }
      const bool is_standard = std::abs(gamma[i]) >= rule.r() * highest_w + kNormalReach;
      const double lost = is_standard ? 0 : power_lost(rule, effects[i], gamma[i], kTolerance);
      out[i] = std::clamp(standard - lost, 0.0, 1.0);
    }
  });
}

double least_power(const Rule& rule, double effect) {
  require_contrast(rule);
  double least = 1;
  for (const double gamma : dips_in_power(rule, effect))
    least = std::min(least, power(rule, effect, gamma));
  return least;
}

double effect_for_power(const Rule& rule, double gamma, double wanted) {
  if (std::isnan(gamma)) return gamma;
  return solve_for_effect([&](double effect) { return power(rule, effect, gamma); }, wanted,
                          rule.problem().critical_value() + 1);
}

double standard_effect(double df, double d, double wanted) {
  const Chi chi(df);
  return solve_for_effect([&](double effect) { return standard_power(chi, d, effect); }, wanted,
                          d + 1);
}

// In turns: where the power against the worst effect so far is least, and the effect needed there.
WorstEffect worst_effect(const Rule& rule, double wanted, WorstEffect worst) {
  const auto consider = [&](double gamma) {
    const double effect = effect_for_power(rule, gamma, wanted);
    if (effect > worst.effect) worst = {effect, gamma};
  };
  consider(worst.gamma);
  for (double tried = 0; worst.effect > tried * (1 + kSettledGrowth);) {
    tried = worst.effect;
    for (const double gamma : dips_in_power(rule, tried)) consider(gamma);
  }
  return worst;
}

}  // namespace priorci
