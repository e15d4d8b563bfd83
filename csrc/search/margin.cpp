#include "search/margin.hpp"

#include <utility>

#include "runtime/limits.hpp"

namespace priorci::search {

Variables::Variables(const Values& knots, double critical_value, bool has_shift)
    : basis_(knots), critical_value_(critical_value), first_(has_shift ? 0 : knots.size() - 2) {}

void Variables::gradient(const double* moments, double* out) const {
  double all[2 * limits::kKnots];
  basis_.gradient(moments, all);
  for (std::size_t i = 0; i < size(); ++i) out[i] = all[first_ + i] * critical_value_;
}

Values Variables::hessian(const Values& moments) const {
  const std::size_t count = basis_.size();
  Values all(count * count), free;
  basis_.hessian(moments.data(), all.data());
  for (std::size_t i = first_; i < count; ++i) {
    for (std::size_t j = first_; j < count; ++j) {
      free.push_back(all[i * count + j] * critical_value_ * critical_value_);
    }
  }
  return free;
}

Margin::Margin(std::shared_ptr<Curve> with_moments, const Variables& variables, double slack_,
               double allowance_, double tolerance_)
    : curve(std::move(with_moments)),
      slopes(curve->mapped(
          variables.size(),
          [&](const double* moments, double* out) { variables.gradient(moments, out); })),
      slack(slack_),
      allowance(allowance_),
      tolerance(tolerance_) {
  for (const Curve::Point& point : curve->minima()) {
    minima.push_back(point.gamma), lows.push_back(point.value + slack);
  }
}

}  // namespace priorci::search
