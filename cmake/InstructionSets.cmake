# The hot loops, once for each instruction set. csrc/simd/dispatch.cpp chooses at run time.
include(CheckCXXSourceCompiles)

function(add_instruction_set name)
  add_library(priorci_${name} OBJECT csrc/simd/routines.cpp)
  target_link_libraries(priorci_${name} PRIVATE priorci_flags)
  target_compile_definitions(priorci_${name} PRIVATE
    PRIORCI_SET=${name} $<$<BOOL:${PRIORCI_SCALAR_LANES}>:PRIORCI_SCALAR_LANES>)
  if(NOT MSVC)
    target_compile_options(priorci_${name} PRIVATE -ffp-contract=fast ${ARGN})
  endif()
  target_sources(priorci_core PRIVATE $<TARGET_OBJECTS:priorci_${name}>)
endfunction()

add_instruction_set(portable)

# Asking the compiler, not CMAKE_SYSTEM_PROCESSOR, is right for cross and universal builds too.
# GCC on Windows cannot align wide vectors on the stack.
check_cxx_source_compiles("
  #if !defined(__x86_64__) || !defined(__GNUC__) || defined(_WIN32)
  #error
  #endif
  int main() { return __builtin_cpu_supports(\"avx512f\"); }" PRIORCI_X86_PATHS)
if(PRIORCI_X86_PATHS AND NOT PRIORCI_SCALAR_LANES)
  add_instruction_set(avx2 -mavx2 -mfma)
  add_instruction_set(avx512 -mavx512f -mavx2 -mfma)
  target_compile_definitions(priorci_core PRIVATE PRIORCI_X86_PATHS)
endif()
