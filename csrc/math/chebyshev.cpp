#include "math/chebyshev.hpp"

#include <algorithm>
#include <cmath>

#include "math/normal.hpp"

namespace priorci::chebyshev {
namespace {

constexpr int kDegree = kSize - 1;

struct Matrices {
  Series nodes{};
  Block fit{}, powers{};

  Matrices() {
    const auto halved_at_ends = [](int i) { return i == 0 || i == kDegree ? 0.5 : 1.0; };
    for (int i = 0; i < kSize; ++i) {
      nodes[i] = -std::cos(kPi * i / kDegree);
      for (int k = 0; k < kSize; ++k) {
        const int turn = k * (kDegree - i) % (2 * kDegree);
        fit[k][i] =
            halved_at_ends(i) * halved_at_ends(k) * 2 * std::cos(kPi * turn / kDegree) / kDegree;
      }
    }
    powers[0][0] = powers[1][1] = 1;
    for (int k = 2; k < kSize; ++k) {
      for (int p = 0; p <= k; ++p) {
        powers[p][k] = (p > 0 ? 2 * powers[p - 1][k - 1] : 0) - powers[p][k - 2];
      }
    }
  }
};

const Matrices& matrices() {
  static const Matrices instance;
  return instance;
}

Series multiply(const Block& matrix, const Series& vector, int terms) {
  Series out{};
  for (int i = 0; i < terms; ++i) {
    for (int k = 0; k < terms; ++k) out[i] += matrix[i][k] * vector[k];
  }
  return out;
}

Block multiply(const Block& matrix, const Block& block, int terms) {
  Block out{};
  for (int i = 0; i < terms; ++i) {
    Series row{};
    for (int k = 0; k < terms; ++k) {
      for (int j = 0; j < kSize; ++j) row[j] += matrix[i][k] * block[k][j];
    }
    out[i] = row;
  }
  return out;
}

}  // namespace

const Series& nodes() { return matrices().nodes; }

Series fit(const Series& values) { return multiply(matrices().fit, values, kSize); }
Block fit(const Block& values) { return multiply(matrices().fit, values, kSize); }

Series to_powers(const Series& coefficients, int terms) {
  return multiply(matrices().powers, coefficients, terms);
}
Block to_powers(const Block& coefficients, int terms) {
  return multiply(matrices().powers, coefficients, terms);
}

double tail(const Block& coefficients, int first) {
  Series sums{};
  for (int k = first; k < kSize; ++k) {
    for (int j = 0; j < kSize; ++j) sums[j] += std::abs(coefficients[k][j]);
  }
  return *std::max_element(sums.begin(), sums.end());
}

Block transpose(const Block& block) {
  Block out;
  for (int i = 0; i < kSize; ++i) {
    for (int j = 0; j < kSize; ++j) out[j][i] = block[i][j];
  }
  return out;
}

}  // namespace priorci::chebyshev
