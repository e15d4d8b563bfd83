#include "kernel/student.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "math/normal.hpp"

namespace priorci {
namespace {

using simd::kTerms;
using simd::Polynomial;

constexpr int kPieceBits = 4;  // of the mantissa of 1 + |t|, which number the pieces of a doubling
constexpr std::size_t kMostPieces = 48 << kPieceBits;  // even at 1 df the tail is then 1e-15
constexpr double kNegligibleTail = 1e-18;
constexpr double kTableAccuracy = 5e-14;            // about that of the vector loops' exponential
constexpr std::size_t kMostCorrectionPieces = 128;  // enough for 2 df, the fewest

double chebyshev_place(int i) {
  static const auto places = [] {
    std::array<double, kTerms> found;
    for (int k = 0; k < kTerms; ++k) found[k] = -0.5 * std::cos(kPi * (k + 0.5) / kTerms);
    return found;
  }();
  return places[i];
}

// Through values at chebyshev_place, by Newton's divided differences.
Polynomial interpolate(const Polynomial& at_places) {
  Polynomial values = at_places;
  double* c = values.c;
  for (int order = 1; order < kTerms; ++order) {
    for (int i = kTerms - 1; i >= order; --i) {
      c[i] = (c[i] - c[i - 1]) / (chebyshev_place(i) - chebyshev_place(i - order));
    }
  }
  for (int order = kTerms - 2; order >= 0; --order) {
    for (int i = order; i < kTerms - 1; ++i) c[i] -= chebyshev_place(order) * c[i + 1];
  }
  return values;
}

std::size_t piece_of(double size) {
  const double shifted = 1 + size;
  std::uint64_t bits;
  std::memcpy(&bits, &shifted, sizeof bits);
  return static_cast<std::size_t>((bits >> (52 - kPieceBits)) - (1023 << kPieceBits));
}

// Returns log sqrt(1 + u^2), with no overflow.
double log_hypotenuse(double u) { return u < 1e100 ? 0.5 * std::log1p(u * u) : std::log(u); }

// From so many df, and while log(1 + t^2 / df) is under that, series in 1 / df keep every digit.
constexpr double kManyDf = 150, kNearlyNormal = 0.15;

// Returns the density at 0, or 0 if the distribution is normal.
double peak_of_student(double df) {
  if (df < kManyDf) return Chi(df).mean() * kInverseSqrt2Pi;
  const double y = 1 / (df * df), log_mean = -(1. / 4 - y * (1. / 24 - y / 20)) / df;
  return df > Chi::kConstantPast ? 0 : std::exp(log_mean) * kInverseSqrt2Pi;
}

// Returns the normal deviate with the same tail, by Hill's expansion (1970, Algorithm 395).
double normal_deviate(double df, double log_ratio) {
  const double a = df - 0.5, y = a * log_ratio, small = 1 / (48 * a * a);
  const double second[] = {855, 240, 33, 4}, third[] = {1788885, 543375, 89775, 9801, 788, 64};
  const double rest = horner(second, 4, y) * (1. / 10) - small * horner(third, 6, y) * (1. / 210);
  return std::sqrt(y) * (1 + small * (y + 3 - small * rest));
}

struct Laplace {
  double correction, mean_over_mode;
};

// By the trapezoid rule in t = log(w / mode), whose error falls exponentially with its step.
Laplace beyond_laplace(double df, double q) {
  const double spread = std::sqrt(q / df), step = std::min(0.5 * spread, 0.1);
  double mass = 1, moment = 0;
  for (const double side : {-step, step}) {
    double term = 1;
    for (int i = 1; term > kNegligibleTail; ++i) {
      const double t = i * side, excess = std::expm1(t);
      const double series[] = {1. / 2, 1. / 6, 1. / 24, 1. / 120, 1. / 720, 1. / 5040, 1. / 40320};
      const double bend = std::abs(t) < 0.02 ? t * t * horner(series, 7, t) : excess - t;
      term = std::exp(t - df * (bend + 0.5 * (1 - q) / q * excess * excess));
      mass += term, moment += term * excess;
    }
  }
  return {mass * step * kInverseSqrt2Pi / spread, 1 + moment / mass};
}

}  // namespace

CentralT::CentralT(double df) {
  const Chi chi(df);
  const auto density = [&, peak = kInverseSqrt2Pi * chi.mean()](double t) {
    return peak * std::exp(chi.is_constant() ? -t * t / 2 : -(df + 1) / 2 * std::log1p(t * t / df));
  };
  double left = 0, mass = 0;
  while (pieces_.size() < kMostPieces && (1 + left) * density(left) > kNegligibleTail) {
    const double width = std::ldexp(1, static_cast<int>(pieces_.size() >> kPieceBits) - kPieceBits);
    Piece piece{left + width / 2, 1 / width, {}, {}};
    for (int i = 0; i < kTerms; ++i) {
      piece.density.c[i] = density(piece.middle + width * chebyshev_place(i));
    }
    piece.density = interpolate(piece.density);
    for (int k = 0; k < kTerms; ++k) piece.mass[k + 1] = width * piece.density.c[k] / (k + 1);
    piece.mass[0] = mass - horner(piece.mass.data(), kTerms + 1, -0.5);
    mass = horner(piece.mass.data(), kTerms + 1, 0.5);
    pieces_.push_back(piece);
    left += width;
  }
}

CentralT::Point CentralT::at(double t) const {
  const std::size_t index = piece_of(std::abs(t));
  if (index >= pieces_.size()) return {t < 0 ? 0.0 : 1.0, 0};
  const Piece& piece = pieces_[index];
  const double place = (std::abs(t) - piece.middle) * piece.inverse_width;
  return {0.5 + std::copysign(horner(piece.mass.data(), kTerms + 1, place), t),
          horner(piece.density.c, kTerms, place)};
}

StudentTail::StudentTail(double df, bool is_tabulated) : df_(df), peak_(peak_of_student(df)) {
  for (int piece = 0; is_tabulated && piece < kPiecesPerUnit * kTabulatedUnits; ++piece) {
    Polynomial values;
    for (int i = 0; i < kTerms; ++i) {
      values.c[i] = (*this)((piece + 0.5 + chebyshev_place(i)) / kPiecesPerUnit);
    }
    table_.push_back(interpolate(values));
  }
}

void StudentTail::fill(const double* t, std::size_t count, double* out) const {
  if (!table_.empty()) {
    simd::routines().look_up({table_.data(), kPiecesPerUnit, kTabulatedUnits}, t, count, out);
  }
  for (std::size_t i = 0; i < count; ++i) {
    if (table_.empty() || !(std::abs(t[i]) < kTabulatedUnits)) out[i] = (*this)(std::abs(t[i]));
  }
}

double StudentTail::log_density(double t) const {
  if (peak_ == 0) return std::log(kInverseSqrt2Pi) - 0.5 * t * t;
  return std::log(peak_) - (df_ + 1) * log_hypotenuse(std::abs(t) / std::sqrt(df_));
}

// This is Newton's method in y = asinh(t / sqrt(df)). The tail's logarithm is concave in y, so it
// converges from any start.
double StudentTail::quantile(double tail, double guess) const {
  if (!(tail < 0.5)) return tail >= 0.5 ? 0 : NAN;
  const double scale = std::sqrt(std::min(df_, 1e20)), goal = std::log(tail);
  double y = guess > 0 ? std::asinh(guess / scale) : std::sqrt(-1.6 * std::log(2 * tail)) / scale;
  for (int i = 0; i < 100; ++i) {
    const double t = scale * std::sinh(y), found = std::log((*this)(t)), excess = found - goal;
    y += excess * std::exp(found - log_density(t) - std::log(scale * std::cosh(y)));
    if (std::abs(excess) < 1e-8) break;  // The step has left an error of about its square.
  }
  return scale * std::sinh(y);
}

// Both forms are hypergeometric functions with no negative term (DLMF 8.17.8 and 15.7.1).
double StudentTail::operator()(double t) const {
  if (peak_ == 0 || !std::isfinite(t)) return normal_cdf(-t);
  if (t < 0) return 1 - (*this)(-t);
  if (df_ >= kManyDf) {
    const double log_ratio = std::log1p(t * t / df_);
    if (log_ratio < kNearlyNormal) return normal_cdf(-normal_deviate(df_, log_ratio));
  }
  const double m = df_, u = t / std::sqrt(m);
  // The density times 1 + t^2 / m.
  const double density = peak_ * std::exp((1 - m) * log_hypotenuse(u));
  if (t < 3 && u < 0.7) {  // where the series is quick, and little of it cancels against 1/2
    const double y = u * u / (1 + u * u);
    double sum = 0, term = 1;
    for (double j = 0; term > 1e-17 * sum; ++j) {
      sum += term;
      term *= y * (0.5 * m + 0.5 + j) / (1.5 + j);
    }
    return 0.5 - t * density / (1 + u * u) * sum;
  }
  // Gauss's continued fraction for F(1/2, 1; m/2 + 1; -m/t^2), by Lentz's method.
  const double z = 1 / u / u, a = 0.5 * m;
  double fraction = 1, above = 1, below = 0;
  for (int i = 1; i < 1000; ++i) {
    const double j = i / 2, pair = i % 2 ? (0.5 + j) * (a + j) : j * (a - 0.5 + j);
    const double k = z * pair / ((a + i - 1) * (a + i));
    above = 1 + k / above, below = 1 / (1 + k * below);
    fraction *= above * below;
    if (std::abs(above * below - 1) < 1e-15) break;
  }
  return density / t / fraction;
}

NoncentralT::NoncentralT(double df) : chi_(df), inverse_df_(chi_.is_constant() ? 0 : 1 / df) {
  if (chi_.is_constant()) return;
  const double scale = chi_.peak() / (kInverseSqrt2Pi * std::sqrt(df));
  for (std::size_t pieces = 1; correction_.empty(); pieces *= 2) {
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      const auto at = [&](double place) {
        return beyond_laplace(df, (static_cast<double>(piece) + 0.5 + place) / pieces);
      };
      Polynomial correction, mean;
      for (int i = 0; i < kTerms; ++i) {
        const Laplace found = at(chebyshev_place(i));
        correction.c[i] = scale * found.correction, mean.c[i] = found.mean_over_mode;
      }
      correction_.push_back(interpolate(correction));
      mean_over_mode_.push_back(interpolate(mean));
      // The interpolation errs most at the ends of its piece.
      const double error = horner(correction_.back().c, kTerms, 0.5) - scale * at(0.5).correction;
      if (std::abs(error) > kTableAccuracy && pieces < kMostCorrectionPieces) {
        correction_.clear(), mean_over_mode_.clear();
        break;
      }
    }
  }
}

double NoncentralT::density(double psi, double mu) const {
  if (chi_.is_constant()) return normal_pdf(psi - mu);
  const double df = chi_.df(), spread = df + psi * psi, pull = mu * psi;
  const double discriminant = std::sqrt(pull * pull + 4 * df * spread);
  const double mode = std::max((pull + discriminant) / (2 * spread), 1e-100);
  const double q = std::min(df / (mode * discriminant), 1 - 1e-15), miss = psi * mode - mu;
  const double position = q * static_cast<double>(correction_.size());
  const auto piece = static_cast<std::size_t>(position);
  const double place = position - static_cast<double>(piece) - 0.5;
  return kInverseSqrt2Pi * std::exp(chi_.log_tail(mode) - 0.5 * miss * miss) * mode * std::sqrt(q) *
         horner(correction_[piece].c, kTerms, place);
}

// The exponent of w's density is at least df (w - 1)^2 / 2, and twice that for w under 1.
Range NoncentralT::within_reach(Range psi, double z) const {
  const auto highest = [&](double at) {
    if (at > 0) return at + z * std::sqrt(1 + at * at * inverse_df_);
    return std::min(z, at + z * std::sqrt(1 + 0.5 * at * at * inverse_df_));
  };
  return {-std::max(highest(-psi.low), highest(-psi.high)),
          std::max(highest(psi.low), highest(psi.high))};
}

double NoncentralT::width_at(double psi) const {
  return std::sqrt(1 + 0.5 * psi * psi * inverse_df_);
}

simd::NoncentralForm NoncentralT::form() const {
  return {chi_.is_constant() ? HUGE_VAL : chi_.df(), static_cast<int>(correction_.size()),
          correction_.data(), mean_over_mode_.data()};
}

}  // namespace priorci
