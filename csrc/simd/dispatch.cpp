#include "simd/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

#include "runtime/errors.hpp"
#include "simd/routines.hpp"

namespace priorci::simd {

extern const Routines portable_routines, avx2_routines, avx512_routines;

namespace {

std::vector<const Routines*> usable() {
  std::vector<const Routines*> sets{&portable_routines};
#ifdef PRIORCI_X86_PATHS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(&avx2_routines);
    if (__builtin_cpu_supports("avx512f")) sets.push_back(&avx512_routines);
  }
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
