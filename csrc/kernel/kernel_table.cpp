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

// A fit that needs this many parts has failed: usual ones need under 20.
constexpr int kMostParts = 500;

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
  for (int count = 1; count < kMostParts;) {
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

// Appends a piece's first terms in S as powers of the places in S and t.
void append_powers(const Block& piece, std::vector<simd::Polynomial>& out) {
  const Block in_s = chebyshev::to_powers(piece, simd::kRibbonTerms);
  const Block powers = chebyshev::to_powers(chebyshev::transpose(in_s), simd::kTerms);
  for (int k = 0; k < simd::kRibbonTerms; ++k) {
    simd::Polynomial& row = out.emplace_back();
    for (int j = 0; j < simd::kTerms; ++j) row.c[j] = powers[j][k] * (1 << j);
  }
}

// The pieces as Chebyshev series in S over just one of `count` equal ribbons of the strip.
std::vector<Block> restrict_to_ribbon(const std::vector<Block>& pieces, int index, int count) {
  Block change;  // [term on the ribbon][term on the strip]
  for (int i = 0; i < kSize; ++i) {
    const double z = (2 * index + 1 + chebyshev::nodes()[i]) / count - 1;
    change[i] = {1, z};
    for (int k = 2; k < kSize; ++k) change[i][k] = 2 * z * change[i][k - 1] - change[i][k - 2];
  }
  change = chebyshev::fit(change);
  std::vector<Block> restricted(pieces.size());
  for (std::size_t p = 0; p < pieces.size(); ++p) {
    for (int i = 0; i < kSize; ++i) {
      for (int k = i; k < kSize; ++k) {
        for (int j = 0; j < simd::kTerms; ++j)
          restricted[p][i][j] += change[i][k] * pieces[p][k][j];
      }
    }
  }
  return restricted;
}

// Cuts the strip into the fewest ribbons that kRibbonTerms fit, and returns their number.
int cut_ribbons(const std::vector<Block>& pieces, double accuracy,
                std::vector<simd::Polynomial>& out) {
  for (int count = 1; count < kMostParts; count += 1 + count / 4) {
    std::vector<Block> all;
    int index = 0;
    for (; index < count; ++index) {
      const std::vector<Block> ribbon = restrict_to_ribbon(pieces, index, count);
      if (terms_needed(ribbon, accuracy) > simd::kRibbonTerms) break;
      all.insert(all.end(), ribbon.begin(), ribbon.end());
    }
    if (index < count) continue;
    for (const Block& piece : all) append_powers(piece, out);
    return count;
  }
  throw ConvergenceError("the kernel's table could not reach its accuracy");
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
  const bool is_too_wide = terms_needed(pieces, accuracy / 2) == kSize;
  if (is_too_wide || strip->edges.size() > simd::kMostSegments) return nullptr;

  // One more piece, all zeros, takes every t past the end.
  strip->edges.back() += 0.5 / strip->weights.back();
  pieces.emplace_back();
  const int ribbons = cut_ribbons(pieces, accuracy / 2, strip->coefficients);
  strip->view = {low,
                 high,
                 2 * ribbons / (high - low),
                 ribbons,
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

  Band(const Loadings& loadings, std::size_t index, double accuracy) {
    const double low = band_start(index), high = band_start(index + 1);
    // Rounding in t, times K's steepest slope, is a floor under the accuracy. It matters only on a
    // stretch of delta that is as narrow as the slope is steep.
    cover(loadings, low, high, std::max(accuracy, 4e-15 * high / loadings[0]), 0);
  }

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

KernelTable::~KernelTable() = default;

const KernelTable::Band& KernelTable::band(std::size_t index) const {
  return bands_.at(index).get(loadings_, index, accuracy_);
}

void KernelTable::prepare(double lowest, double highest) const {
  std::size_t missing[kBands], count = 0;
  for (std::size_t i = band_index(lowest); i <= band_index(highest); ++i) {
    if (!bands_.at(i).is_built()) missing[count++] = i;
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
