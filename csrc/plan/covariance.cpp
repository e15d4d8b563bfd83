#include "plan/covariance.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "math/linear.hpp"
#include "math/sums.hpp"
#include "plan/reduction.hpp"
#include "runtime/errors.hpp"

namespace priorci {
namespace {

constexpr double kRounding = 1e-8;  // in an eigenvalue of the correlations, as in Python

// Returns a root of the covariance as [estimate][source], or nothing if it is not positive
// semi-definite.
std::optional<Matrix> root_of(const Matrix& covariance) {
  const std::size_t size = covariance.rows;
  std::vector<double> errors, correlations;
  for (std::size_t i = 0; i < size; ++i) errors.push_back(std::sqrt(std::abs(covariance[i][i])));
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j) {
      const bool has_variance = errors[i] > 0 && errors[j] > 0;
      if (!has_variance && covariance[i][j] != 0) return std::nullopt;
      correlations.push_back(has_variance ? covariance[i][j] / errors[i] / errors[j] : 0);
    }
  }
  const Eigensystem eigen = symmetric_eigensystem(std::move(correlations), size);
  const auto [least, most] = std::minmax_element(eigen.values.begin(), eigen.values.end());
  if (*least < -kRounding) return std::nullopt;
  const double negligible =
      static_cast<double>(size) * std::numeric_limits<double>::epsilon() * *most;
  Matrix root{size, size};
  for (std::size_t k = 0; k < size; ++k) {
    if (!(eigen.values[k] > negligible)) continue;
    for (std::size_t i = 0; i < size; ++i) {
      root[i][k] = errors[i] * eigen.vectors[k * size + i] * std::sqrt(eigen.values[k]);
    }
  }
  return root;
}

// Returns the coefficients on which some contrast has a weight.
std::vector<std::size_t> used_coefficients(const Matrix& contrasts) {
  std::vector<bool> is_used(contrasts.columns);
  for (std::size_t i = 0; i < contrasts.values.size(); ++i) {
    if (contrasts.values[i] != 0) is_used[i % contrasts.columns] = true;
  }
  std::vector<std::size_t> used;
  for (std::size_t j = 0; j < is_used.size(); ++j) {
    if (is_used[j]) used.push_back(j);
  }
  return used;
}

// Returns the covariance of those coefficients, averaged with its transpose.
Matrix covariance_of(const Matrix& given, const std::vector<std::size_t>& used) {
  Matrix covariance{used.size(), used.size(), {}};
  for (const std::size_t i : used) {
    for (const std::size_t j : used) {
      require(
          std::isfinite(given[i][j]) && std::isfinite(given[j][i]) && std::isfinite(given[j][j]),
          "covariance must be finite, but holds a NaN or an infinity");
      const double size = std::sqrt(std::abs(given[i][i])) * std::sqrt(std::abs(given[j][j]));
      require(!(std::abs(given[i][j] - given[j][i]) > simd::kAsymmetry * size),
              "covariance must be symmetric");
      covariance.values.push_back(0.5 * given[i][j] + 0.5 * given[j][i]);
    }
  }
  return covariance;
}

// Returns the contrasts' errors, with zeros for any that is only the covariance's rounding.
Matrix without_noise(Matrix errors, const Matrix& contrasts, const Matrix& covariance) {
  for (std::size_t i = 0; i < errors.rows; ++i) {
    double most = 0;
    for (std::size_t j = 0; j < covariance.rows; ++j) {
      most += std::abs(contrasts[i][j]) * std::sqrt(std::abs(covariance[j][j]));
    }
    if (norm(errors[i], errors.columns) < kRedundant * most)
      std::fill_n(errors[i], errors.columns, 0.0);
  }
  return errors;
}

}  // namespace

// Only the contrasts' own covariance need be valid, as clustering in two ways can spoil that of the
// coefficients.
Matrix errors_of(const Matrix& all_contrasts, const Matrix& whole_covariance) {
  const std::vector<std::size_t> used = used_coefficients(all_contrasts);
  const Matrix covariance = covariance_of(whole_covariance, used);
  Matrix contrasts{all_contrasts.rows, used.size(), {}};
  for (std::size_t i = 0; i < contrasts.rows; ++i) {
    for (const std::size_t j : used) contrasts.values.push_back(all_contrasts[i][j]);
  }
  if (const std::optional<Matrix> root = root_of(covariance)) {
    return without_noise(product(contrasts.view(), root->view()), contrasts, covariance);
  }
  const Matrix weighted = product(contrasts.view(), covariance.view());
  std::optional<Matrix> root = root_of(product(weighted.view(), contrasts.view().transposed()));
  require(root.has_value(),
          "covariance must be positive semi-definite, but it gives some combination of the targets "
          "and the restrictions a negative variance");
  return without_noise(std::move(*root), contrasts, covariance);
}

}  // namespace priorci
