// Choosing among the instruction sets that the hot loops were compiled for.
#pragma once

#include <string>
#include <vector>

namespace priorci::simd {

// Returns the instruction sets that both this build and this processor have, from the plainest to
// the best.
std::vector<std::string> available();

}  // namespace priorci::simd
