#include "plan/reduction.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "math/linear.hpp"
#include "math/sums.hpp"
#include "runtime/errors.hpp"
#include "simd/own_rules.hpp"

namespace priorci {
namespace {

using Values = std::vector<double>;
using Rows = std::vector<Values>;

// These match _design/model.py, _question/question.py and _question/of_model.py in Python.
constexpr double kRounding = 1e-8;       // in an eigenvalue of the correlations
constexpr double kRedundant = 1e-7;      // of a restriction, left when the others imply it
constexpr double kContradiction = 1e-9;  // as a share of the believed values
constexpr double kRhoScale =
    1e10;  // rho is rounded to ten places, so that like targets share a rule

double length(const Values& row) { return norm(row.data(), row.size()); }

double inner(const Values& a, const Values& b) { return dot(a.data(), b.data(), a.size()); }

// Returns a root of the covariance as [estimate][source], or nothing if it is not positive
// semi-definite.
std::optional<Rows> root_of(const Rows& covariance) {
  const std::size_t size = covariance.size();
  Values errors, correlations;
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
  Rows root(size);
  for (std::size_t k = 0; k < size; ++k) {
    if (!(eigen.values[k] > negligible)) continue;
    for (std::size_t i = 0; i < size; ++i) {
      root[i].push_back(errors[i] * eigen.vectors[k * size + i] * std::sqrt(eigen.values[k]));
    }
  }
  return root;
}

// Returns the product of two matrices.
Rows product(const Rows& left, const Rows& right) {
  Rows result(left.size(), Values(right[0].size()));
  for (std::size_t i = 0; i < left.size(); ++i) {
    for (std::size_t k = 0; k < right.size(); ++k) {
      if (left[i][k] != 0)
        add_multiple(result[i].data(), left[i][k], right[k].data(), right[k].size());
    }
  }
  return result;
}

// Returns the rows of a matrix, with only those columns. `what` names a row in a message.
Rows contrasts_on(const Values& matrix, std::size_t width, const std::vector<std::size_t>& columns,
                  const char* what) {
  Rows rows(matrix.size() / width);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (const std::size_t j : columns) {
      rows[i].push_back(matrix[i * width + j]);
      require(std::isfinite(rows[i].back()), what, " ", i, " has a weight that is not finite");
    }
    require(length(rows[i]) > 0, what, " ", i,
            " is all zeros: give it a weight on some coefficient");
  }
  return rows;
}

// Returns the coefficients on which some target or restriction has a weight.
std::vector<std::size_t> used_coefficients(const Question& question) {
  std::vector<bool> is_used(question.coefficients);
  for (const Values* matrix : {&question.targets, &question.restrictions}) {
    for (std::size_t i = 0; i < matrix->size(); ++i) {
      if ((*matrix)[i] != 0) is_used[i % question.coefficients] = true;
    }
  }
  std::vector<std::size_t> used;
  for (std::size_t j = 0; j < is_used.size(); ++j) {
    if (is_used[j]) used.push_back(j);
  }
  return used;
}

// Returns the covariance of those coefficients, averaged with its transpose.
Rows covariance_of(const Question& question, const std::vector<std::size_t>& used) {
  const auto at = [&](std::size_t i, std::size_t j) {
    return question.covariance[i * question.coefficients + j];
  };
  Rows covariance;
  for (const std::size_t i : used) {
    covariance.emplace_back();
    for (const std::size_t j : used) {
      require(std::isfinite(at(i, j)) && std::isfinite(at(j, i)) && std::isfinite(at(j, j)),
              "covariance must be finite, but holds a NaN or an infinity");
      const double size = std::sqrt(std::abs(at(i, i))) * std::sqrt(std::abs(at(j, j)));
      require(!(std::abs(at(i, j) - at(j, i)) > simd::kAsymmetry * size),
              "covariance must be symmetric");
      covariance.back().push_back(0.5 * at(i, j) + 0.5 * at(j, i));
    }
  }
  return covariance;
}

// Returns the contrasts' errors, with zeros for any that is only the covariance's rounding.
Rows without_noise(Rows errors, const Rows& contrasts, const Rows& covariance) {
  for (std::size_t i = 0; i < errors.size(); ++i) {
    double most = 0;
    for (std::size_t j = 0; j < covariance.size(); ++j) {
      most += std::abs(contrasts[i][j]) * std::sqrt(std::abs(covariance[j][j]));
    }
    if (length(errors[i]) < kRedundant * most) std::fill(errors[i].begin(), errors[i].end(), 0);
  }
  return errors;
}

// Returns each contrast's error in terms of independent standard normal sources. Only the
// contrasts' own covariance need be valid, as clustering in two ways can spoil that of the
// coefficients.
Rows errors_of(const Rows& contrasts, const Rows& covariance) {
  if (const std::optional<Rows> root = root_of(covariance)) {
    return without_noise(product(contrasts, *root), contrasts, covariance);
  }
  Rows of_contrasts;
  for (const Values& weighted : product(contrasts, covariance)) {
    of_contrasts.emplace_back();
    for (const Values& other : contrasts) of_contrasts.back().push_back(inner(weighted, other));
  }
  std::optional<Rows> root = root_of(of_contrasts);
  require(root.has_value(),
          "covariance must be positive semi-definite, but it gives some combination of the targets "
          "and the restrictions a negative variance");
  return without_noise(std::move(*root), contrasts, covariance);
}

// An orthonormal basis of some rows, by Gram and Schmidt's method with pivoting. Each vector comes
// with the combination of the rows that makes it.
struct Basis {
  explicit Basis(Rows rows) {
    Rows recipes(rows.size(), Values(rows.size()));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      recipes[i][i] = 1;
      if (length(rows[i]) > 0) rescale(rows[i], recipes[i]);
    }
    while (!rows.empty()) {
      Values lengths;
      for (const Values& row : rows) lengths.push_back(length(row));
      const auto longest = std::max_element(lengths.begin(), lengths.end()) - lengths.begin();
      if (!(lengths.begin()[longest] > kRedundant)) break;
      vectors.push_back(std::move(rows.begin()[longest]));
      combinations.push_back(std::move(recipes.begin()[longest]));
      rows.erase(rows.begin() + longest);
      recipes.erase(recipes.begin() + longest);
      rescale(vectors.back(), combinations.back());
      for (int pass = 0; pass < 2; ++pass) {  // The second pass removes the first one's rounding.
        for (std::size_t i = 0; i < rows.size(); ++i) {
          const double along = inner(rows[i], vectors.back());
          add_multiple(rows[i].data(), -along, vectors.back().data(), rows[i].size());
          add_multiple(recipes[i].data(), -along, combinations.back().data(), recipes[i].size());
        }
      }
    }
    vanishing = std::move(recipes);
  }

  // Gives the row unit length, and scales its combination to match.
  static void rescale(Values& row, Values& combination) {
    const double size = length(row);
    for (double& value : row) value /= size;
    for (double& value : combination) value /= size;
  }

  Rows vectors, combinations;
  Rows vanishing;  // the combinations of the rows that come to nothing
};

// Refuses believed values that differ for restrictions which imply one another.
void require_consistent(Rows restrictions, const Values& believed) {
  // Each coefficient is scaled first, so that the rank does not depend on their units.
  for (std::size_t j = 0; j < restrictions[0].size(); ++j) {
    double largest = 0;
    for (const Values& row : restrictions) largest = std::max(largest, std::abs(row[j]));
    for (Values& row : restrictions) row[j] /= largest > 0 ? largest : 1;
  }
  const Basis basis(std::move(restrictions));
  for (const Values& combination : basis.vanishing) {
    require(std::abs(inner(combination, believed)) <=
                kContradiction * length(combination) * length(believed),
            "some restrictions imply others, but their values contradict each other");
  }
}

}  // namespace

Reduction reduce(const Question& question) {
  const std::size_t width = question.coefficients;
  const std::vector<std::size_t> used = used_coefficients(question);
  Rows contrasts = contrasts_on(question.targets, width, used, "target");
  const Rows restrictions = contrasts_on(question.restrictions, width, used, "restriction");
  for (double value : question.believed) require(std::isfinite(value), "values must be finite");
  require_consistent(restrictions, question.believed);

  const std::size_t targets = contrasts.size();
  contrasts.insert(contrasts.end(), restrictions.begin(), restrictions.end());
  const Rows errors = errors_of(contrasts, covariance_of(question, used));
  const Basis belief(Rows(errors.begin() + static_cast<std::ptrdiff_t>(targets), errors.end()));
  Reduction result;
  result.statistics.resize(targets * width);
  for (std::size_t i = 0; i < targets; ++i) {
    const double error = length(errors[i]);
    require(error > 0, "the covariance gives target ", i,
            " no variance, so it can have no interval");
    require(std::isfinite(error), "the variance of target ", i, " is too large");
    require(!belief.vectors.empty(), "the covariance gives the restrictions no variance");
    Values correlations;  // with each independent part of the belief
    for (const Values& vector : belief.vectors)
      correlations.push_back(inner(errors[i], vector) / error);
    const double rho = length(correlations);
    Values combination(restrictions.size());
    for (std::size_t k = 0; rho > kNoCorrelation && k < correlations.size(); ++k) {
      add_multiple(combination.data(), correlations[k] / rho, belief.combinations[k].data(),
                   combination.size());
    }
    for (std::size_t k = 0; k < combination.size(); ++k) {
      add_multiple(&result.statistics[i * width], combination[k], &question.restrictions[k * width],
                   width);
    }
    result.errors.push_back(error);
    result.rho.push_back(
        rho > kNoCorrelation ? std::min(std::round(rho * kRhoScale) / kRhoScale, 1.0) : 0);
    result.offsets.push_back(inner(combination, question.believed));
  }
  return result;
}

}  // namespace priorci
