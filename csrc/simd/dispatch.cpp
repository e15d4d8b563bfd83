#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

#if defined(PRIORCI_HAS_AVX2) && defined(_MSC_VER)
#include <immintrin.h>
#include <intrin.h>
#endif

#include "runtime/errors.hpp"
#include "simd/routines.hpp"

namespace priorci::simd {

extern const Routines portable_routines, avx2_routines, avx512_routines;

namespace {

#if defined(PRIORCI_HAS_AVX2) && defined(_MSC_VER)
// The processor must have AVX2 and FMA, and the system must save the wide registers.
bool has_avx2() {
  constexpr int kFma = 1 << 12, kOsSaves = 1 << 27, kAvx = 1 << 28, kAvx2 = 1 << 5;
  constexpr int kNeeded = kFma | kOsSaves | kAvx, kWideRegisters = 6;
  int leaves[4], features[4], extended[4];  // each is eax, ebx, ecx and edx
  __cpuid(leaves, 0);
  if (leaves[0] < 7) return false;
  __cpuid(features, 1);
  __cpuidex(extended, 7, 0);
  return (features[2] & kNeeded) == kNeeded && (extended[1] & kAvx2) != 0 &&
         (_xgetbv(0) & kWideRegisters) == kWideRegisters;
}
#elif defined(PRIORCI_HAS_AVX2)
bool has_avx2() {
  __builtin_cpu_init();
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

std::vector<const Routines*> usable() {
  std::vector<const Routines*> sets{&portable_routines};
#ifdef PRIORCI_HAS_AVX2
  if (has_avx2()) sets.push_back(&avx2_routines);
#endif
#ifdef PRIORCI_HAS_AVX512
  if (has_avx2() && __builtin_cpu_supports("avx512f")) sets.push_back(&avx512_routines);
#endif
  return sets;
}

const Routines* choose() {
  const std::vector<const Routines*> sets = usable();
  const char* wanted = std::getenv("PRIORCI_SIMD");
  if (wanted == nullptr || *wanted == '\0') return sets.back();
  std::string names;
  for (const Routines* set : sets) {
    if (std::string(set->name) == wanted) return set;
    names += (names.empty() ? "" : ", ") + std::string(set->name);
  }
  throw std::invalid_argument(
      message("PRIORCI_SIMD is '", wanted, "', but the choices on this machine are: ", names));
}

}  // namespace

std::vector<std::string> available() {
  std::vector<std::string> names;
  for (const Routines* set : usable()) names.emplace_back(set->name);
  return names;
}

const Routines& routines() {
  static const Routines* const chosen = choose();
  return *chosen;
}

}  // namespace priorci::simd
