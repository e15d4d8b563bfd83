#include "score/information.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "math/linear.hpp"

namespace priorci::score {
namespace {

constexpr double kLeastPivot = 1e-14;  // A smaller share of a column's own information is rounding.
constexpr std::size_t kPanel = 32;     // columns of the factor, which are updated by one product
constexpr double kSolved = 1e-20;      // in the squared error of an iteration, over the solution's
constexpr int kMostIterations = 30;    // More would cost as much as a new factor.

// Factorises the lower triangle in place. `least` has each column's least pivot.
void cholesky(Matrix& matrix, const Vector& least) {
  const std::size_t size = matrix.rows;
  for (std::size_t first = 0; first < size; first += kPanel) {
    const std::size_t width = std::min(kPanel, size - first);
    const View done = matrix.view().some_columns(0, first);
    add_product(matrix[first] + first, size, -1, done.some_rows(first, size - first),
                done.some_rows(first, width).transposed());
    for (std::size_t i = first; i < size; ++i) {
      for (std::size_t j = first; j < first + width && j <= i; ++j) {
        const double left = matrix[i][j] - dot(matrix[i] + first, matrix[j] + first, j - first);
        matrix[i][j] = j < i ? left / matrix[j][j] : std::sqrt(std::max(left, least[j]));
      }
    }
  }
}

}  // namespace

void Design::predict(const double* coefficients, double* out) const {
  const double* slopes = coefficients + groups;
  for (std::size_t g = 0; g < groups; ++g) {
    for (int i = group_starts[g]; i < group_starts[g + 1]; ++i) {
      double sum = coefficients[g];
      for (int e = row_starts[i]; e < row_starts[i + 1]; ++e)
        sum += entries[e] * slopes[entry_columns[e]];
      out[i] = sum;
    }
  }
}

void Design::gather(const double* values, double* out) const {
  double* sums = out + groups;
  std::fill_n(sums, columns, 0);
  for (std::size_t g = 0; g < groups; ++g) {
    double total = 0;
    for (int i = group_starts[g]; i < group_starts[g + 1]; ++i) {
      total += values[i];
      for (int e = row_starts[i]; e < row_starts[i + 1]; ++e)
        sums[entry_columns[e]] += entries[e] * values[i];
    }
    out[g] = total;
  }
}

Information::Information(const Design& design)
    : weights(design.rows), design_(design), totals_(design.groups), mean_starts_{0} {
  const double columns = static_cast<double>(design.columns);
  double factorising = columns * columns * columns / 6;
  std::vector<std::size_t> seen_in(design.columns, design.groups);
  for (std::size_t g = 0; g < design.groups; ++g) {
    for (int i = design.group_starts[g]; i < design.group_starts[g + 1]; ++i) {
      factorising += std::pow(design.row_starts[i + 1] - design.row_starts[i], 2) / 2;
      for (int e = design.row_starts[i]; e < design.row_starts[i + 1]; ++e) {
        if (std::exchange(seen_in[design.entry_columns[e]], g) != g)
          mean_columns_.push_back(design.entry_columns[e]);
      }
    }
    std::sort(mean_columns_.begin() + mean_starts_.back(), mean_columns_.end());
    mean_starts_.push_back(static_cast<int>(mean_columns_.size()));
  }
  means_.resize(mean_columns_.size());
  const double iterating =
      columns * columns + 2.0 * design.row_starts[design.rows] + 3.0 * design.rows;
  keeps_factors_ = factorising > kMostIterations * iterating;
}

void Information::update() {
  const Design& x = design_;
  Vector sums(x.columns);
  for (std::size_t g = 0; g < x.groups; ++g) {
    double total = 0;
    for (int i = x.group_starts[g]; i < x.group_starts[g + 1]; ++i) {
      total += weights[i];
      for (int e = x.row_starts[i]; e < x.row_starts[i + 1]; ++e)
        sums[x.entry_columns[e]] += weights[i] * x.entries[e];
    }
    totals_[g] = total;
    for (int m = mean_starts_[g]; m < mean_starts_[g + 1]; ++m)
      means_[m] = std::exchange(sums[mean_columns_[m]], 0) / total;
  }
  is_current_ = false;
  if (!factor_ || !keeps_factors_) factorise();
}

void Information::factorise() {
  const Design& x = design_;
  Matrix matrix{x.columns, x.columns};
  const auto add = [&](double weight, const int* columns, const double* values, int count) {
    for (int a = 0; a < count; ++a) {
      double* row = matrix[columns[a]];
      const double scaled = weight * values[a];
      for (int b = 0; b <= a; ++b) row[columns[b]] += scaled * values[b];
    }
  };
  for (std::size_t i = 0; i < x.rows; ++i) {
    const int first = x.row_starts[i], count = x.row_starts[i + 1] - first;
    if (count > static_cast<int>(kPanel)) check_interrupt();
    add(weights[i], x.entry_columns + first, x.entries + first, count);
  }
  Vector least(x.columns);
  for (std::size_t j = 0; j < x.columns; ++j) least[j] = kLeastPivot * matrix[j][j];
  for (std::size_t g = 0; g < x.groups; ++g) {
    const int first = mean_starts_[g], count = mean_starts_[g + 1] - first;
    if (count > static_cast<int>(kPanel)) check_interrupt();
    add(-totals_[g], mean_columns_.data() + first, means_.data() + first, count);
  }
  cholesky(matrix, least);
  factor_ = std::make_shared<const Matrix>(std::move(matrix));
  is_current_ = true;
}

void Information::substitute(Vector& values) const {
  const Matrix& factor = *factor_;
  for (std::size_t j = 0; j < values.size(); ++j)
    values[j] = (values[j] - dot(factor[j], values.data(), j)) / factor[j][j];
  for (std::size_t j = values.size(); j-- > 0;) {
    values[j] /= factor[j][j];
    add_multiple(values.data(), -values[j], factor[j], j);
  }
}

// Multiplies by the columns' information within the groups.
void Information::multiply(const Vector& in, Vector& out) {
  Vector whole(design_.groups);
  for (std::size_t g = 0; g < design_.groups; ++g) {
    for (int m = mean_starts_[g]; m < mean_starts_[g + 1]; ++m)
      whole[g] -= means_[m] * in[mean_columns_[m]];
  }
  whole.insert(whole.end(), in.begin(), in.end());
  of_rows_.resize(design_.rows);
  design_.predict(whole.data(), of_rows_.data());
  for (std::size_t i = 0; i < design_.rows; ++i) of_rows_[i] *= weights[i];
  design_.gather(of_rows_.data(), whole.data());
  out.assign(whole.begin() + static_cast<std::ptrdiff_t>(design_.groups), whole.end());
}

// Returns whether conjugate gradients converged. Otherwise the values are left as they were.
bool Information::iterate(Vector& values) {
  const std::size_t count = values.size();
  Vector solution(count), residual = values, direction(count), image;
  double first = 0, last = INFINITY;
  for (int step = 0; step < kMostIterations; ++step) {
    check_interrupt();
    substitute(image = residual);
    const double size = dot(residual.data(), image.data(), count);
    if (step == 0) first = size;
    if (size <= kSolved * first) return values = std::move(solution), true;
    for (std::size_t j = 0; j < count; ++j) direction[j] = image[j] + size / last * direction[j];
    multiply(direction, image);
    const double length = (last = size) / dot(direction.data(), image.data(), count);
    add_multiple(solution.data(), length, direction.data(), count);
    add_multiple(residual.data(), -length, image.data(), count);
  }
  return false;
}

void Information::solve(Vector& values) {
  const auto groups = static_cast<std::ptrdiff_t>(design_.groups);
  Vector within(values.begin() + groups, values.end());
  for (std::size_t g = 0; g < design_.groups; ++g) {
    for (int m = mean_starts_[g]; m < mean_starts_[g + 1]; ++m)
      within[mean_columns_[m]] -= means_[m] * values[g];
  }
  if (is_current_ || !iterate(within)) {
    if (!is_current_) factorise();
    substitute(within);
  }
  for (std::size_t g = 0; g < design_.groups; ++g) {
    values[g] /= totals_[g];
    for (int m = mean_starts_[g]; m < mean_starts_[g + 1]; ++m)
      values[g] -= means_[m] * within[mean_columns_[m]];
  }
  std::copy(within.begin(), within.end(), values.begin() + groups);
}

}  // namespace priorci::score
