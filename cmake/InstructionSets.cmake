# The hot loops, once for each instruction set. csrc/simd/dispatch.cpp chooses at run time.
include(CheckCXXSourceCompiles)

# `lanes` is how csrc/simd/lanes.hpp makes a vector: SCALAR, INTRINSIC or COMPILER.
function(add_instruction_set name lanes)
  add_library(priorci_${name} OBJECT simd/routines.cpp)
  target_link_libraries(priorci_${name} PRIVATE priorci_flags)
  target_compile_definitions(priorci_${name} PRIVATE PRIORCI_SET=${name} PRIORCI_${lanes}_LANES)
  target_compile_options(priorci_${name} PRIVATE ${ARGN})
  if(NOT MSVC)
    # MSVC fuses no multiply and add by itself, so the intrinsics must be fast without that.
    target_compile_options(priorci_${name} PRIVATE
      -ffp-contract=$<IF:$<STREQUAL:${lanes},INTRINSIC>,off,fast>)
  endif()
  target_sources(priorci_core PRIVATE $<TARGET_OBJECTS:priorci_${name}>)
  string(TOUPPER ${name} upper_name)
  set_property(SOURCE simd/dispatch.cpp APPEND PROPERTY
    COMPILE_DEFINITIONS PRIORCI_HAS_${upper_name})
endfunction()

# Asking the compiler, not CMAKE_SYSTEM_PROCESSOR, is right for cross and universal builds too.
# GCC on Windows cannot align wide vectors on the stack (its bug 54412), so it gets none.
check_cxx_source_compiles("
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC) || defined(__MINGW32__)
  #error
  #endif
  int main() { return 0; }" PRIORCI_X86_PATHS)

if(PRIORCI_SCALAR_LANES OR (MSVC AND NOT PRIORCI_X86_PATHS))
  add_instruction_set(portable SCALAR)
elseif(NOT PRIORCI_X86_PATHS)
  add_instruction_set(portable COMPILER)
elseif(MSVC)
  add_instruction_set(portable SCALAR)
  add_instruction_set(avx2 INTRINSIC /arch:AVX2)
elseif(PRIORCI_INTRINSIC_LANES)
  add_instruction_set(portable SCALAR)
  add_instruction_set(avx2 INTRINSIC -mavx2 -mfma)
else()
  add_instruction_set(portable COMPILER)
  add_instruction_set(avx2 COMPILER -mavx2 -mfma)
  add_instruction_set(avx512 COMPILER -mavx512f -mavx2 -mfma)
endif()
