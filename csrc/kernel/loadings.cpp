#include "kernel/loadings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "math/normal.hpp"

namespace priorci {
namespace {

double norm(const std::vector<double>& values) {
  return std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0));
}

}  // namespace

Loadings::Loadings(std::vector<double> signed_values) : values_(std::move(signed_values)) {
  for (double& value : values_) value = std::abs(value);
  std::sort(values_.begin(), values_.end());
  if (size() == 1) return;
  const double length = norm(values_);
  for (double& value : values_) value /= length;
}

double Loadings::sum() const { return std::accumulate(values_.begin(), values_.end(), 0.0); }

double Loadings::root_mean_square() const {
  return size() == 1 ? values_[0] : 1 / std::sqrt(static_cast<double>(size()));
}

double Loadings::residual() const { return std::sqrt((1 - largest()) * (1 + largest())); }

std::vector<double> Loadings::corners() const {
  std::vector<double> corners;
  if (size() > 4) return corners;
  for (unsigned signs = 0; signs < 1u << (size() - 1); ++signs) {
    double total = 0;
    for (std::size_t i = 0; i < size(); ++i) total += (signs >> i & 1) ? -values_[i] : values_[i];
    corners.push_back(std::abs(total));
  }
  std::sort(corners.begin(), corners.end());
  return corners;
}

Halves Loadings::halves() const {
  const auto middle = values_.begin() + static_cast<std::ptrdiff_t>(size() / 2);
  const std::vector<double> first(values_.begin(), middle), second(middle, values_.end());
  return {Loadings(first), Loadings(second), norm(first), norm(second)};
}

double pair_kernel(const Loadings& pair, double half_width, double delta) {
  const double p = pair[0], q = pair[1];
  const double high = std::min((half_width + p * delta) / q, (half_width - q * delta) / p);
  const double low = std::max((-half_width + p * delta) / q, (-half_width - q * delta) / p);
  return high > low ? normal_cdf(high) - normal_cdf(low) : 0;
}

}  // namespace priorci
