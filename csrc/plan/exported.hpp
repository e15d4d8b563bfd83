// Reads an exported plan (docs/embedding.md, "The exported file").
#pragma once

#include <cstddef>
#include <cstdint>

#include "plan/plan.hpp"

namespace priorci {

// Throws std::invalid_argument unless the bytes are one whole, sound plan.
Plan read_plan(const unsigned char* bytes, std::size_t size);

// Returns the CRC-32 of the bytes, as zlib computes it.
std::uint32_t checksum(const unsigned char* bytes, std::size_t size);

}  // namespace priorci
