#include "kernel/kernel_table.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "kernel/kernel_slab.hpp"
#include "runtime/errors.hpp"
#include "runtime/parallel.hpp"

namespace priorci {
namespace {

using chebyshev::Block;
using chebyshev::kSize;

// Bands have unit width up to here. Beyond, K changes on the scale of S itself.
constexpr std::size_t kEvenBands = 8;

double band_start(std::size_t index) {
  if (index <= kEvenBands) return static_cast<double>(index);
  return kEvenBands * std::exp2(0.5 * static_cast<double>(index - kEvenBands));
}

std::size_t band_index(double half_width) {
  if (half_width < kEvenBands) return static_cast<std::size_t>(std::max(half_width, 0.0));
  return kEvenBands + static_cast<std::size_t>(2 * std::log2(half_width / kEvenBands));
}

// Cuts one of the slab's pieces into the fewest equal parts that the shorter polynomials fit.
std::vector<Block> shorten(const Slab& slab, std::size_t piece, double accuracy) {
  for (int count = 1; count < 500;) {
    std::vector<Block> parts;
    double error = 0;
    for (int i = 0; i < count; ++i) {
      const Block values = slab.sample(piece, 2.0 * i / count - 1, 2.0 * (i + 1) / count - 1);
      parts.push_back(chebyshev::fit(values));
      error = std::max(error, chebyshev::tail(parts.back(), simd::kTerms));
    }
    if (error <= accuracy) return parts;
    const double needed = count * std::pow(error / accuracy, 1.0 / simd::kTerms);
    count = std::max(count + 1, static_cast<int>(needed));
  }
  throw ConvergenceError("the kernel's table could not reach its accuracy");
}

// The fewest Chebyshev terms in S that keep the accuracy, for pieces indexed [S term][t term].
int terms_needed(const std::vector<Block>& pieces, double accuracy) {
  int terms = 3;
  for (const Block& piece : pieces) {
    double dropped = 0;
    for (int k = kSize - 1; k >= terms; --k) {
      for (int j = 0; j < simd::kTerms; ++j) dropped += std::abs(piece[k][j]);
      if (dropped > accuracy) terms = k + 1;
    }
  }
  return terms;
}

struct StoredStrip {
  std::vector<double> edges, weights;
  std::vector<simd::Polynomial> coefficients;
  simd::Strip view;
};

// Null if the strip is too wide to fit.
std::unique_ptr<StoredStrip> build_strip(const Loadings& loadings, double low, double high,
                                         double accuracy) {
  const Slab slab = build_slab(loadings, low, high, accuracy / 2);
  auto strip = std::make_unique<StoredStrip>();
  std::vector<Block> pieces;
  for (std::size_t i = 0; i < slab.pieces.size(); ++i) {
    const std::vector<Block> parts = shorten(slab, i, accuracy / 2);
    const double slope = static_cast<double>(parts.size()) / (slab.edges[i + 1] - slab.edges[i]);
    for (const Block& part : parts) {
      pieces.push_back(chebyshev::fit(chebyshev::transpose(part)));
    }
    if (i > 0 && std::abs(slope - strip->weights.back()) <= 1e-14 * slope) {
      strip->edges.back() = slab.edges[i + 1];
      continue;
    }
    if (i > 0) strip->weights.back() -= slope;
    strip->weights.push_back(slope);
    strip->edges.push_back(slab.edges[i + 1]);
  }
  const int terms = terms_needed(pieces, accuracy / 2);
  if (terms == kSize || strip->edges.size() > simd::kMostSegments) return nullptr;

  // One more piece, all zeros, takes every t past the end.
  strip->edges.back() += 0.5 / strip->weights.back();
  pieces.emplace_back();
  for (const Block& piece : pieces) {
    const Block in_s = chebyshev::to_powers(piece, terms);
    const Block powers = chebyshev::to_powers(chebyshev::transpose(in_s), simd::kTerms);
    for (int k = 0; k < kSize; ++k) {
      simd::Polynomial& row = strip->coefficients.emplace_back();
      for (int j = 0; j < simd::kTerms; ++j) row.c[j] = powers[j][k] * (1 << j);
    }
  }
  strip->view = {low,
                 high,
                 2 / (high - low),
                 terms,
                 static_cast<int>(pieces.size()),
                 static_cast<int>(strip->edges.size()),
                 strip->edges.data(),
                 strip->weights.data(),
                 strip->coefficients.data()};
  return strip;
}

}  // namespace

struct KernelTable::Band {
  std::vector<std::unique_ptr<StoredStrip>> strips;

  void cover(const Loadings& loadings, double low, double high, double accuracy, int depth) {
    if (auto strip = build_strip(loadings, low, high, accuracy)) {
      strips.push_back(std::move(strip));
      return;
    }
    if (depth == 6)
      throw ConvergenceError(message("the kernel could not be tabulated at S = ", low));
    cover(loadings, low, 0.5 * (low + high), accuracy, depth + 1);
    cover(loadings, 0.5 * (low + high), high, accuracy, depth + 1);
  }
};

KernelTable::KernelTable(const Loadings& loadings, double accuracy)
    : loadings_(loadings), accuracy_(accuracy) {}

KernelTable::~KernelTable() {
  for (auto& slot : bands_) delete slot.load();
}

const KernelTable::Band& KernelTable::band(std::size_t index) const {
  const Band* known = bands_.at(index).load(std::memory_order_acquire);
  if (known != nullptr) return *known;
  const double low = band_start(index), high = band_start(index + 1);
  // Rounding in t, times K's steepest slope, is a floor under the accuracy. It matters only on a
  // stretch of delta that is as narrow as the slope is steep.
  const double floor = 4e-15 * high / loadings_[0];
  auto built = std::make_unique<Band>();
  built->cover(loadings_, low, high, std::max(accuracy_, floor), 0);
  return bands_[index].compare_exchange_strong(known, built.get()) ? *built.release() : *known;
}

void KernelTable::prepare(double lowest, double highest) const {
  std::size_t missing[kBands], count = 0;
  for (std::size_t i = band_index(lowest); i <= band_index(highest); ++i) {
    if (bands_.at(i).load(std::memory_order_acquire) == nullptr) missing[count++] = i;
  }
  parallel_for(count, [&](std::size_t i) { band(missing[count - 1 - i]); });
}

const simd::Strip& KernelTable::strip(double half_width) const {
  const auto& strips = band(band_index(half_width)).strips;
  std::size_t i = 0;
  while (i + 1 < strips.size() && half_width > strips[i]->view.high) ++i;
  return strips[i]->view;
}

}  // namespace priorci
