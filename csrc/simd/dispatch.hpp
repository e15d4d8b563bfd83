#pragma once

#include <string>
#include <vector>

namespace priorci::simd {

// The instruction sets that this build and this processor have, from the plainest to the best.
std::vector<std::string> available();

}  // namespace priorci::simd
