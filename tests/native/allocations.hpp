// Counts every allocation in the process. Include it in one file of a program.
#pragma once

#include <atomic>
#include <cstdlib>
#include <new>

inline std::atomic<long> allocations{0};
inline std::atomic<std::size_t> largest_allocation{0};

#ifdef _WIN32  // a DLL keeps its own operator new
constexpr bool kSeesAllocations = false;
#else
constexpr bool kSeesAllocations = true;

// Not inlined, or GCC takes new with free for a mismatch.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (size > largest_allocation) largest_allocation = size;
  if (void* memory = std::malloc(size ? size : 1)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
#endif
