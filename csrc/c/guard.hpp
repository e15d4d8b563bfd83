// What keeps exceptions and null pointers from crossing the C interface.
#pragma once

#include <cstdint>
#include <new>

#include "priorci.h"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"

namespace priorci::c {

// Keeps the text for priorci_last_error.
priorci_status fail(priorci_status status, const char* text) noexcept;

template <class Work>
priorci_status guarded(const Work& work) noexcept {
  try {
    work();
    return PRIORCI_OK;
  } catch (const std::invalid_argument& error) {
    return fail(PRIORCI_INVALID_ARGUMENT, error.what());
  } catch (const ConvergenceError& error) {
    return fail(PRIORCI_NOT_CONVERGED, error.what());
  } catch (const std::bad_alloc&) {
    return fail(PRIORCI_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return fail(PRIORCI_INTERNAL_ERROR, error.what());
  } catch (...) {
    return fail(PRIORCI_INTERNAL_ERROR, "unknown error");
  }
}

template <class Value>
Value* given(Value* pointer, const char* name) {
  require(pointer != nullptr, name, " is a null pointer");
  return pointer;
}

template <class Value>
Value* array(Value* pointer, std::size_t count, const char* name) {
  // This catches a negative count that was converted to size_t.
  constexpr std::size_t kLongest = PTRDIFF_MAX / (sizeof(double) * limits::kCells);
  require(count <= kLongest, "count is ", count, ", more than any array can hold");
  return count == 0 ? pointer : given(pointer, name);
}

}  // namespace priorci::c
