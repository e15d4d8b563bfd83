// Least squares for many responses on one design, with one response in each lane.
#pragma once

#include "simd/reducing_loop.hpp"

namespace priorci::simd {
namespace {

// Residuals under this share of the responses' size are rounding: the fit is exact.
constexpr double kExactFit = 1e-14;

inline void project(const Projection& design, const double* responses, std::size_t first,
                    std::size_t last, double* scratch, double* means, double* residual_lengths) {
  const int runs = design.runs, rank = design.rank;
  const Vectors y{scratch}, coordinates = y.from(runs);
  for (; first < last; first += kLanes) {
    RowGroup rows(first, last);
    const Vec spoiled = rows.read(responses, static_cast<std::size_t>(runs), runs, y);
    // The model has a constant, so taking one out changes no residual, and saves their digits.
    const Vec offset = y[0];
    Vec size{};
    for (int j = 0; j < runs; ++j) size = max(size, abs(y[j])), y.set(j, y[j] - offset);
    in_runs<4>(rank, [&](int k, auto run) {
      constexpr int kCount = decltype(run)::kSize;
      Vec sums[kCount]{};
      for (int j = 0; j < runs; ++j) {
        PRIORCI_EACH(i, kCount) sums[i] += design.basis[(k + i) * runs + j] * y[j];
      }
      PRIORCI_EACH(i, kCount) coordinates.set(k + i, sums[i]);
    });
    for (int k = 0; k < rank; ++k) {
      const Vec coordinate = coordinates[k];
      for (int j = 0; j < runs; ++j) y.set(j, y[j] - design.basis[k * runs + j] * coordinate);
    }
    const Vec inverse_size = 1 / max(size, splat(1e-300));  // so that no square overflows
    Vec squares{};
    for (int j = 0; j < runs; ++j) {
      const Vec residual = y[j] * inverse_size;
      squares += residual * residual;
    }
    const Vec length = select(squares < kExactFit * kExactFit * runs, Vec{}, root(squares) * size);
    rows.scatter(residual_lengths, 0, 1, length + spoiled);
    for (int cell = 0; cell < design.cells; ++cell) {
      const Vec mean = dot(design.means + cell * rank, coordinates, rank) + offset;
      rows.scatter(means, cell, design.cells, mean + spoiled);
    }
  }
}

}  // namespace
}  // namespace priorci::simd
