// The recursive refinement of one of a window's first cells.
#pragma once

#include "window/window.hpp"

namespace priorci {

constexpr int kChunk = simd::kBatch / 2;  // values of gamma handled together, each with two signs

// One gamma, and where its results go. `moments` is null for all or for none.
struct Request {
  double gamma;
  Estimate* estimate;
  double* moments;
};

// Integrates over the cell and its mirror image, for up to kChunk requests in rising order of
// |gamma|. `tolerance` is for the cell's own error estimate; a half gets a share of it.
void integrate_cell(const Window& window, const Cell& cell, const Request* requests, int count,
                    double tolerance);

}  // namespace priorci
