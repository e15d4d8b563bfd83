#include "math/linear.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "runtime/errors.hpp"

namespace priorci {
namespace {

using Values = std::vector<double>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr std::size_t kMostSweeps = 60;  // for each eigenvalue; two or three are usual
constexpr std::size_t kMostPasses = 5;   // for each vector; Lawson and Hanson allow three
// A vector counts as a combination of others if they leave less than this share of its length.
constexpr double kDependent = 100 * kEpsilon;

// Reduces a symmetric matrix A to tridiagonal form in place. Returns the rotation R, for which the
// result is R A R'.
Values tridiagonalise(Values& matrix, std::size_t size) {
  Values rotation(size * size), normal(size), image(size);
  for (std::size_t i = 0; i < size; ++i) rotation[i * size + i] = 1;
  for (std::size_t k = 0; k + 2 < size; ++k) {
    // Reflect the rest of row k onto its first element, in the plane with that unit normal.
    const std::size_t first = k + 1, count = size - first;
    double* row = &matrix[k * size + first];
    const double length = -std::copysign(std::sqrt(dot(row, row, count)), row[0]);
    std::copy_n(row, count, normal.begin());
    normal[0] -= length;
    const double norm = std::sqrt(dot(normal.data(), normal.data(), count));
    if (norm == 0) continue;
    for (std::size_t i = 0; i < count; ++i) normal[i] /= norm;
    row[0] = length;

    const auto block = [&](std::size_t i) { return &matrix[(first + i) * size + first]; };
    for (std::size_t i = 0; i < count; ++i) image[i] = 2 * dot(block(i), normal.data(), count);
    add_multiple(image.data(), -dot(image.data(), normal.data(), count), normal.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
      add_multiple(block(i), -normal[i], image.data(), count);
      add_multiple(block(i), -image[i], normal.data(), count);
    }

    std::fill(image.begin(), image.end(), 0.0);
    for (std::size_t i = 0; i < count; ++i) {
      add_multiple(image.data(), normal[i], &rotation[(first + i) * size], size);
    }
    for (std::size_t i = 0; i < count; ++i) {
      add_multiple(&rotation[(first + i) * size], -2 * normal[i], image.data(), size);
    }
  }
  return rotation;
}

// Makes one implicit QR step, with Wilkinson's shift, on rows `low` to `high` of a tridiagonal
// matrix, and applies its rotations to the eigenvectors.
void qr_step(Values& diagonal, Values& beside, std::size_t low, std::size_t high, Values& vectors) {
  const std::size_t size = diagonal.size();
  const double half_gap = 0.5 * (diagonal[high - 1] - diagonal[high]);
  const double square = beside[high - 1] * beside[high - 1];
  const double root = std::copysign(std::sqrt(half_gap * half_gap + square), half_gap);
  double kept = diagonal[low] - diagonal[high] + square / (half_gap + root);
  double bulge = beside[low];
  for (std::size_t k = low; k < high; ++k) {
    const double length = std::sqrt(kept * kept + bulge * bulge);
    const double c = length > 0 ? kept / length : 1, s = length > 0 ? bulge / length : 0;
    if (k > low) beside[k - 1] = length;
    const double gap = diagonal[k + 1] - diagonal[k];
    const double moved = s * (s * gap + 2 * c * beside[k]);
    diagonal[k] += moved;
    diagonal[k + 1] -= moved;
    kept = beside[k] = c * s * gap + (c * c - s * s) * beside[k];
    bulge = s * beside[k + 1];
    beside[k + 1] *= k + 1 < high ? c : 1;
    double *first = &vectors[k * size], *second = first + size;
    for (std::size_t i = 0; i < size; ++i) {
      const double turned = c * first[i] + s * second[i];
      second[i] = c * second[i] - s * first[i];
      first[i] = turned;
    }
  }
}

// Least squares on a set of vectors that grows one at a time, by a QR factorisation.
class GrowingFit {
 public:
  explicit GrowingFit(const Values& target) : length_(target.size()), target_(target) {}

  // Adds a vector and returns true, unless it depends on those that are already there.
  bool add(const double* vector) {
    Values left(vector, vector + length_), column(r_.size() + 1);
    for (int pass = 0; pass < 2; ++pass) {  // The second pass removes the first one's rounding.
      for (std::size_t k = 0; k < r_.size(); ++k) {
        const double along = dot(&q_[k * length_], left.data(), length_);
        add_multiple(left.data(), -along, &q_[k * length_], length_);
        column[k] += along;
      }
    }
    const double norm = std::sqrt(dot(left.data(), left.data(), length_));
    if (!(norm > kDependent * std::sqrt(dot(vector, vector, length_)))) return false;
    column.back() = norm;
    for (double value : left) q_.push_back(value / norm);
    r_.push_back(std::move(column));
    return true;
  }

  // Keeps only the first `count` vectors.
  void truncate(std::size_t count) {
    r_.resize(count);
    q_.resize(count * length_);
  }

  // Returns each vector's weight, and sets the residual.
  Values solve(Values& residual) const {
    Values weights(r_.size());
    residual = target_;
    for (std::size_t k = 0; k < r_.size(); ++k) {
      weights[k] = dot(&q_[k * length_], residual.data(), length_);
      add_multiple(residual.data(), -weights[k], &q_[k * length_], length_);
    }
    for (std::size_t k = r_.size(); k-- > 0;) {
      weights[k] /= r_[k][k];
      add_multiple(weights.data(), -weights[k], r_[k].data(), k);
    }
    return weights;
  }

 private:
  std::size_t length_;
  const Values& target_;
  Values q_;               // orthonormal rows
  std::vector<Values> r_;  // the columns of the triangle
};

// Lawson and Hanson's active-set method. The *members* are the vectors with a positive weight.
class NonNegativeFit {
 public:
  NonNegativeFit(const Values& vectors, const Values& target)
      : weights(vectors.size() / target.size()),
        vectors_(vectors),
        residual_(target),
        fit_(target) {}

  Values weights;

  // Adds the vector that would most improve the fit. Returns false if none would.
  bool improve() {
    Values gains(weights.size());
    for (std::size_t j = 0; j < weights.size(); ++j) {
      if (weights[j] == 0) gains[j] = dot(vector(j), residual_.data(), residual_.size());
    }
    for (;;) {
      const auto best = std::max_element(gains.begin(), gains.end());
      if (best == gains.end() || !(*best > 0)) return false;
      *best = 0;
      const auto candidate = static_cast<std::size_t>(best - gains.begin());
      if (!fit_.add(vector(candidate))) continue;
      Values residual, wanted = fit_.solve(residual);
      if (wanted.back() > 0) {
        members_.push_back(candidate);
        residual_ = std::move(residual);
        move_to(std::move(wanted));
        return true;
      }
      fit_.truncate(members_.size());  // Its gain was only rounding.
    }
  }

 private:
  const double* vector(std::size_t j) const { return &vectors_[j * residual_.size()]; }

  // Moves the members' weights towards the unconstrained fit, and drops each one that reaches 0.
  void move_to(Values wanted) {
    for (;;) {
      double share = 1;
      std::size_t blocking = members_.size();
      for (std::size_t k = 0; k < members_.size(); ++k) {
        const double now = weights[members_[k]];
        if (wanted[k] <= 0 && now <= share * (now - wanted[k])) {
          share = now > 0 ? now / (now - wanted[k]) : 0;
          blocking = k;
        }
      }
      for (std::size_t k = 0; k < members_.size(); ++k) {
        double& weight = weights[members_[k]];
        weight = k == blocking ? 0 : std::max(weight + share * (wanted[k] - weight), 0.0);
      }
      if (blocking == members_.size()) return;
      const auto rest = members_.begin() + static_cast<std::ptrdiff_t>(blocking);
      const std::vector<std::size_t> later(rest + 1, members_.end());
      members_.resize(blocking);
      fit_.truncate(blocking);
      for (const std::size_t member : later) {
        if (fit_.add(vector(member))) {
          members_.push_back(member);
        } else {
          weights[member] = 0;
        }
      }
      wanted = fit_.solve(residual_);
    }
  }

  const Values& vectors_;
  Values residual_;
  GrowingFit fit_;
  std::vector<std::size_t> members_;
};

}  // namespace

Eigensystem symmetric_eigensystem(Values matrix, std::size_t size) {
  // The matrix is scaled so that no square can overflow or underflow.
  double scale = std::numeric_limits<double>::min();
  for (double value : matrix) scale = std::max(scale, std::abs(value));
  for (double& value : matrix) value /= scale;

  Eigensystem result{Values(size), tridiagonalise(matrix, size)};
  Values beside(size);
  for (std::size_t i = 0; i < size; ++i) {
    result.values[i] = matrix[i * size + i];
    if (i + 1 < size) beside[i] = matrix[i * size + i + 1];
  }
  const auto is_split = [&](std::size_t i) { return std::abs(beside[i]) <= kEpsilon; };
  std::size_t sweeps = 0;
  for (std::size_t high = size; high-- > 1;) {
    while (!is_split(high - 1)) {
      if (++sweeps > kMostSweeps * size) {
        throw ConvergenceError("the eigenvalues of a matrix could not be found");
      }
      std::size_t low = high - 1;
      while (low > 0 && !is_split(low - 1)) --low;
      qr_step(result.values, beside, low, high, result.vectors);
    }
  }
  for (double& value : result.values) value *= scale;
  return result;
}

std::optional<Values> non_negative_least_squares(const Values& vectors, const Values& target) {
  NonNegativeFit fit(vectors, target);
  for (std::size_t pass = 0; pass <= kMostPasses * fit.weights.size(); ++pass) {
    if (!fit.improve()) return std::move(fit.weights);
  }
  return std::nullopt;
}

}  // namespace priorci
