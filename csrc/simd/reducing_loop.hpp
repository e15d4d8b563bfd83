// From coefficients and their errors to intervals, with one row of the batch in each lane.
#pragma once

#include "simd/apply_loop.hpp"

namespace priorci::simd {
namespace {

// Shares of a variance. These match model.py and question.py in the Python package.
constexpr double kRounding = 1e-8;    // a negative variance this small is rounding
constexpr double kStray = 1e-6;       // the same for a covariance that should be zero
constexpr double kRedundant = 1e-14;  // what is left of a variance that others explain

// Vectors in scratch space, which need not be aligned.
struct Vectors {
  double* start;

  Vec operator[](int i) const { return load(start + i * kLanes); }
  void set(int i, Vec value) const { store(start + i * kLanes, value); }
  Vectors from(int i) const { return {start + i * kLanes}; }
};

inline Vec dot(Vectors a, Vectors b, int count) {
  Vec sum{};
  for (int j = 0; j < count; ++j) sum += a[j] * b[j];
  return sum;
}

inline Vec dot(const double* weights, Vectors b, int count) {
  Vec sum{};
  for (int j = 0; j < count; ++j) sum += weights[j] * b[j];
  return sum;
}

// Up to kLanes rows. Spare lanes repeat the last, so a row's arithmetic is the same anywhere.
class RowGroup {
 public:
  RowGroup(std::size_t first, std::size_t last)
      : first_(first), count_(last - first < kLanes ? static_cast<int>(last - first) : kLanes) {}

  // Reads `width` values of each row. Returns 0, or NaN in the lanes with one that is not finite.
  Vec read(const double* values, std::size_t stride, int width, Vectors into) {
    for (int l = 0; l < kLanes; ++l) {
      const double* row =
          values + (first_ + static_cast<std::size_t>(l < count_ ? l : count_ - 1)) * stride;
      for (int j = 0; j < width; ++j)
        mixed_[l] = mix(mixed_[l], into.start[j * kLanes + l] = row[j]);
    }
    Vec spoiled{};
    for (int j = 0; j < width; ++j) spoiled += into[j] * 0;
    return spoiled;
  }

  // NaN where it, or a coefficient, is not finite.
  Vec read_sigma(const Experiments& in, int width, Vectors coefficients) {
    double sigma[kLanes];
    const Vec spoiled = read(in.sigma, in.sigma_stride, 1, {sigma});
    return load(sigma) + spoiled +
           read(in.estimates, static_cast<std::size_t>(width), width, coefficients);
  }

  // To that column of each row.
  void scatter(double* to, int column, int columns, Vec values) const {
    double lanes[kLanes];
    store(lanes, values);
    to += first_ * static_cast<std::size_t>(columns) + column;
    for (int l = 0; l < count_; ++l) to[l * columns] = lanes[l];
  }

  std::size_t first() const { return first_; }
  int count() const { return count_; }

  std::uint64_t fingerprint() const {
    std::uint64_t sum = 0;
    for (int l = 0; l < count_; ++l)
      sum += row_fingerprint(mixed_[l], first_ + static_cast<std::size_t>(l));
    return sum;
  }

 private:
  std::size_t first_;
  int count_;
  std::uint64_t mixed_[kLanes]{};
};

// Gathers reduced intervals, has their rule finish them together, and writes the outputs.
class Queue {
 public:
  Queue(const Targets& targets, const Outputs& out) : targets_(targets), out_(out) {
    pending_.count = 0;
  }

  // A NaN for the error makes every output one.
  void add(const RowGroup& rows, int target, Vec estimate, Vec error, Vec rho, Vec x) {
    if (targets_.leaders[target] != leader_ || pending_.count + kLanes > Pending::kSize) flush();
    leader_ = targets_.leaders[target];
    const std::size_t i = pending_.count, columns = static_cast<std::size_t>(targets_.count);
    const Vec spoiled = error * 0;
    store(pending_.estimate + i, estimate + spoiled), store(pending_.error + i, error);
    store(pending_.rho + i, rho + spoiled), store(pending_.x + i, x + spoiled);
    for (std::size_t l = 0; l < kLanes; ++l) {
      places_[i + l] = (rows.first() + l) * columns + static_cast<std::size_t>(target);
    }
    pending_.count += static_cast<std::size_t>(rows.count());
  }

  void flush() {
    if (pending_.count == 0) return;
    targets_.finish(targets_.context, leader_, pending_);
    Pending& in = pending_;
    // In a loop of their own these are rounded, so a standard interval is NumPy's to the last bit.
    const bool has_ends = out_.low || out_.high || out_.center || out_.half_width;
    for (std::size_t i = 0; has_ends && i < in.count; ++i) {
      in.b[i] = in.estimate[i] - in.error[i] * in.b[i], in.s[i] *= in.error[i];
    }
    put(out_.low, [&](std::size_t i) { return in.b[i] - in.s[i]; });
    put(out_.high, [&](std::size_t i) { return in.b[i] + in.s[i]; });
    put(out_.center, [&](std::size_t i) { return in.b[i]; });
    put(out_.half_width, [&](std::size_t i) { return in.s[i]; });
    put(out_.statistic, [&](std::size_t i) { return in.x[i]; });
    put(out_.estimate, [&](std::size_t i) { return in.estimate[i]; });
    put(out_.error, [&](std::size_t i) { return in.error[i]; });
    put(out_.rho, [&](std::size_t i) { return in.rho[i]; });
    put(out_.p_value, [&](std::size_t i) { return in.p_value[i]; });
    pending_.count = 0;
  }

 private:
  template <class Value>
  void put(double* to, const Value& value) const {
    for (std::size_t i = 0; to != nullptr && i < pending_.count; ++i) to[places_[i]] = value(i);
  }

  const Targets& targets_;
  const Outputs& out_;
  int leader_ = 0;
  Pending pending_;
  std::size_t places_[Pending::kSize];
};

inline std::uint64_t apply_shared(const Targets& targets, const SharedCovariance& shared,
                                  const Experiments& in, const Outputs& out, std::size_t first,
                                  std::size_t last, double* scratch) {
  const int p = targets.coefficients;
  const Vectors beta{scratch};
  Queue queue(targets, out);
  std::uint64_t fingerprint = 0;
  for (; first < last; first += kLanes) {
    RowGroup rows(first, last);
    const Vec sigma = rows.read_sigma(in, p, beta);
    for (int i = 0; i < targets.count; ++i) {
      const Vec x = (dot(shared.statistics + i * p, beta, p) - shared.offsets[i]) / sigma;
      queue.add(rows, i, dot(targets.weights + i * p, beta, p), sigma * shared.errors[i],
                splat(shared.rho[i]), x);
    }
    fingerprint += rows.fingerprint();
  }
  queue.flush();
  return fingerprint;
}

// A root of each row's covariance, over `unit`, which is NaN if the covariance is impossible.
class RowErrors {
 public:
  RowErrors(const RowCovariances& given, int p, RowGroup& rows, Vectors space)
      : space_(space), p_(p), is_matrix_(given.is_matrix) {
    const int width = is_matrix_ ? p * p : p;
    const Vec spoiled = rows.read(given.spread, static_cast<std::size_t>(width), width, space);
    unit_ = spoiled + (is_matrix_ ? factorise() : rescale());
  }

  Vec unit() const { return unit_; }

  // The contrast's error in terms of independent standard normal variables.
  void of(const double* weights, Vectors out) const {
    for (int k = 0; k < p_; ++k) {
      Vec sum = weights[k] * space_[is_matrix_ ? k * p_ + k : k];
      for (int j = k + 1; is_matrix_ && j < p_; ++j) sum += weights[j] * space_[j * p_ + k];
      out.set(k, sum);
    }
  }

  // The sum of the weights' sizes times the standard errors: the most that its error could be.
  Vec most(const double* weights) const {
    Vec sum{};
    for (int k = 0; k < p_; ++k) {
      if (weights[k] == 0) continue;
      const Vectors row = space_.from(k * p_);
      sum += abs(splat(weights[k])) * (is_matrix_ ? root(dot(row, row, k + 1)) : space_[k]);
    }
    return sum;
  }

 private:
  // So that no square overflows.
  Vec rescale() const {
    Vec largest{}, least{};
    for (int j = 0; j < p_; ++j) largest = max(largest, space_[j]), least = min(least, space_[j]);
    for (int j = 0; j < p_; ++j) space_.set(j, space_[j] / largest);
    return select(least < 0, splat(NAN), largest);
  }

  // Cholesky's, in the lower triangle. A coefficient that earlier ones fix gets a column of zeros.
  Vec factorise() const {
    Vec unit = splat(1);
    for (int k = 0; k < p_; ++k) {
      const Vectors row = space_.from(k * p_);
      const Vec variance = row[k], left = variance - dot(row, row, k);
      unit = select(left < -kRounding * variance, splat(NAN), unit);
      const Vec pivot = select(left > kRedundant * variance, root(abs(left)), Vec{});
      row.set(k, pivot);
      for (int j = k + 1; j < p_; ++j) {
        const Vectors below = space_.from(j * p_);
        const Vec rest = 0.5 * below[k] + 0.5 * row[j] - dot(below, row, k);
        const Vec size = root(abs(variance)) * root(abs(below[j]));
        unit = select(abs(below[k] - row[j]) > kAsymmetry * size, splat(NAN), unit);
        unit = select(select(pivot > 0, Vec{}, abs(rest)) > kStray * size, splat(NAN), unit);
        below.set(k, select(pivot > 0, rest / pivot, Vec{}));
      }
    }
    return unit;
  }

  Vec unit_;
  Vectors space_;
  int p_;
  bool is_matrix_;
};

// Gram-Schmidt: each row of `basis` gets a unit error vector, and then that combination's estimate.
// A restriction that the earlier ones imply, or whose error is only rounding, gets zeros.
inline void orthonormalise(const RowCovariances& given, const RowErrors& errors, Vectors beta,
                           int p, Vectors basis) {
  for (int k = 0; k < given.restrictions; ++k) {
    const Vectors row = basis.from(k * (p + 1));
    errors.of(given.weights + k * p, row);
    row.set(p, dot(given.weights + k * p, beta, p) - given.believed[k]);
    const Vec most = errors.most(given.weights + k * p);
    for (int earlier = 0; earlier < k; ++earlier) {
      const Vectors other = basis.from(earlier * (p + 1));
      const Vec shared = dot(row, other, p);
      for (int j = 0; j <= p; ++j) row.set(j, row[j] - shared * other[j]);
    }
    const Vec left = dot(row, row, p),
              scale = select(left > kRedundant * most * most, 1 / root(left), Vec{});
    for (int j = 0; j <= p; ++j) row.set(j, row[j] * scale);
  }
}

inline std::uint64_t apply_by_row(const Targets& targets, const RowCovariances& given,
                                  const Experiments& in, const Outputs& out, std::size_t first,
                                  std::size_t last, double* scratch) {
  const int p = targets.coefficients;
  const Vectors beta{scratch}, target_error = beta.from(p), basis = target_error.from(p);
  Queue queue(targets, out);
  std::uint64_t fingerprint = 0;
  for (; first < last; first += kLanes) {
    RowGroup rows(first, last);
    const Vec sigma = rows.read_sigma(in, p, beta);
    const RowErrors errors(given, p, rows, basis.from(given.restrictions * (p + 1)));
    const Vec unit = sigma * errors.unit();
    orthonormalise(given, errors, beta, p, basis);
    for (int i = 0; i < targets.count; ++i) {
      errors.of(targets.weights + i * p, target_error);
      Vec removed{}, u{};  // the variance that the belief removes, and the estimate's part with it
      for (int k = 0; k < given.restrictions; ++k) {
        const Vectors restriction = basis.from(k * (p + 1));
        const Vec shared = dot(target_error, restriction, p);
        removed += shared * shared, u += shared * restriction[p];
      }
      const Vec variance = dot(target_error, target_error, p),
                error = select(variance > 0, unit * root(variance), splat(NAN));
      const Vec found = min(root(removed / variance), splat(1)) + error * 0;
      const Vec rho = select(found > kNoCorrelation, found, Vec{});
      const Vec x = select(rho > 0, u / (root(removed) * unit), Vec{});
      queue.add(rows, i, dot(targets.weights + i * p, beta, p), error, rho, x);
    }
    fingerprint += rows.fingerprint();
  }
  queue.flush();
  return fingerprint;
}

}  // namespace
}  // namespace priorci::simd
