cmake_minimum_required(VERSION 3.18...4.0)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(priorci VERSION ${version} LANGUAGES CXX)

option(PRIORCI_OPENMP "Use OpenMP if the compiler has it" ON)
option(PRIORCI_WERROR "Treat warnings as errors" OFF)
option(PRIORCI_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(PRIORCI_SCALAR_LANES "Build only scalar loops" OFF)
option(PRIORCI_INTRINSIC_LANES "Build the loops as for MSVC: scalar, and AVX2 by intrinsics" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

include(cmake/Flags.cmake)

# The numerical core, which knows nothing of Python.
add_library(priorci_core STATIC
  csrc/runtime/helpers.cpp
  csrc/runtime/parallel.cpp
  csrc/math/chebyshev.cpp
  csrc/math/chi.cpp
  csrc/math/chi_rules.cpp
  csrc/math/curve.cpp
  csrc/math/polynomial.cpp
  csrc/math/sums.cpp
  csrc/text/columns.cpp
  csrc/simd/dispatch.cpp
  csrc/kernel/kernel.cpp
  csrc/kernel/kernel_slab.cpp
  csrc/kernel/kernel_table.cpp
  csrc/kernel/loadings.cpp
  csrc/kernel/student.cpp
  csrc/rule/apply.cpp
  csrc/rule/problem.cpp
  csrc/rule/rule.cpp
  csrc/rule/shares.cpp
  csrc/window/coverage_integrand.cpp
  csrc/window/nested_coverage.cpp
  csrc/window/window.cpp
  csrc/window/window_cell.cpp
  csrc/line/line_integral.cpp
  csrc/integrals/coverage.cpp
  csrc/integrals/over_gamma.cpp
  csrc/integrals/power.cpp
  csrc/integrals/volume.cpp
  csrc/search/binding_rows.cpp
  csrc/search/margin.cpp
  csrc/search/step.cpp
  csrc/plan/plan.cpp)
target_link_libraries(priorci_core PUBLIC priorci_flags)

if(PRIORCI_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
find_package(Threads REQUIRED)
target_link_libraries(priorci_core PRIVATE Threads::Threads $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)

include(cmake/InstructionSets.cmake)
include(cmake/Library.cmake)

if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS csrc/python/module.cpp csrc/python/data.cpp)
  target_link_libraries(_core PRIVATE priorci_core)
  target_compile_definitions(_core PRIVATE PRIORCI_HAS_OPENMP=$<TARGET_EXISTS:OpenMP::OpenMP_CXX>)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()
