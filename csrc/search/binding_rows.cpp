#include "search/binding_rows.hpp"

#include <algorithm>
#include <cmath>

#include "math/linear.hpp"

namespace priorci::search {
namespace {

using Values = std::vector<double>;

constexpr double kBroken = -1e-12;       // a row's slack that is more than rounding
constexpr double kDependent = 1e-22;     // the squared part of a row that the others leave
constexpr std::size_t kMostRounds = 20;  // for each variable; about three are usual

// The rows that bind so far, as Q R, with their multipliers.
class ActiveSet {
 public:
  explicit ActiveSet(std::size_t size)
      : size_(size), q_(size * size), r_(size * size), along_(size), shares_(size), free_(size) {}

  std::vector<std::size_t> members;

  // Moves y until the row is kept, freeing any row whose multiplier falls to 0 on the way. False if
  // the rows contradict each other.
  bool enforce(std::size_t index, const double* row, double slack, Values& y) {
    for (double weight = 0;;) {
      const std::size_t count = members.size();
      const double squared = split(row);
      const bool is_free = count < size_ && squared > kDependent;
      double length = is_free ? -(dot(row, y.data(), size_) + slack) / squared : HUGE_VAL;
      std::size_t freed = count;
      for (std::size_t k = 0; k < count; ++k) {
        if (shares_[k] > 0 && weights_[k] < length * shares_[k]) {
          length = weights_[k] / shares_[k], freed = k;
        }
      }
      if (!std::isfinite(length)) return false;
      if (is_free) add_multiple(y.data(), length, free_.data(), size_);
      add_multiple(weights_.data(), -length, shares_.data(), count);
      weight += length;
      if (freed == count) {
        append(index, weight, std::sqrt(squared));
        return true;
      }
      remove(freed);
    }
  }

 private:
  double* q(std::size_t k) { return &q_[k * size_]; }
  double* column(std::size_t k) { return &r_[k * size_]; }

  // Into `shares_` of the members, and `free_`, which is at right angles to them. Returns its
  // square.
  double split(const double* row) {
    const std::size_t count = members.size();
    std::copy_n(row, size_, free_.begin());
    std::fill(along_.begin(), along_.end(), 0.0);
    for (int pass = 0; pass < 2; ++pass) {  // neighbouring rows are all but parallel
      for (std::size_t k = 0; k < count; ++k) shares_[k] = dot(q(k), free_.data(), size_);
      for (std::size_t k = 0; k < count; ++k) add_multiple(free_.data(), -shares_[k], q(k), size_);
      add_multiple(along_.data(), 1, shares_.data(), count);
    }
    shares_ = along_;
    for (std::size_t k = count; k-- > 0;) {
      shares_[k] /= column(k)[k];
      add_multiple(shares_.data(), -shares_[k], column(k), k);
    }
    return dot(free_.data(), free_.data(), size_);
  }

  void append(std::size_t index, double weight, double length) {
    const std::size_t k = members.size();
    for (std::size_t i = 0; i < size_; ++i) q(k)[i] = free_[i] / length;
    std::copy_n(along_.begin(), k, column(k));
    column(k)[k] = length;
    members.push_back(index), weights_.push_back(weight);
  }

  // Givens rotations make R triangular again.
  void remove(std::size_t gone) {
    members.erase(members.begin() + static_cast<std::ptrdiff_t>(gone));
    weights_.erase(weights_.begin() + static_cast<std::ptrdiff_t>(gone));
    const std::size_t count = members.size();
    for (std::size_t k = gone; k < count; ++k) std::copy_n(column(k + 1), k + 2, column(k));
    for (std::size_t k = gone; k < count; ++k) {
      const double a = column(k)[k], b = column(k)[k + 1], length = std::sqrt(a * a + b * b);
      const auto rotate = [c = a / length, s = b / length](double& first, double& second) {
        const double turned = c * first + s * second;
        second = c * second - s * first, first = turned;
      };
      for (std::size_t j = k; j < count; ++j) rotate(column(j)[k], column(j)[k + 1]);
      for (std::size_t i = 0; i < size_; ++i) rotate(q(k)[i], q(k + 1)[i]);
    }
  }

  std::size_t size_;
  Values q_, r_, along_, shares_, free_, weights_;
};

}  // namespace

std::vector<std::size_t> binding_rows(const Values& direction, const Values& rows,
                                      const Values& slack) {
  const std::size_t size = direction.size();
  ActiveSet active(size);
  Values y(size);
  add_multiple(y.data(), -1, direction.data(), size);
  for (std::size_t round = 0; round < kMostRounds * size; ++round) {
    const double reach = std::sqrt(dot(y.data(), y.data(), size));
    std::size_t worst = slack.size();
    double least = kBroken;
    for (std::size_t row = 0; row < slack.size(); ++row) {
      if (slack[row] - reach >= least) continue;  // rows have unit length
      const double left = dot(&rows[row * size], y.data(), size) + slack[row];
      if (left < least) least = left, worst = row;
    }
    if (worst == slack.size() || !active.enforce(worst, &rows[worst * size], slack[worst], y))
      break;
  }
  return active.members;
}

}  // namespace priorci::search
