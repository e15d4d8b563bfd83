cmake_minimum_required(VERSION 3.18...4.0)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(priorci VERSION ${version} LANGUAGES CXX)

option(PRIORCI_OPENMP "Use OpenMP if the compiler has it" ON)
option(PRIORCI_WERROR "Treat warnings as errors" OFF)
option(PRIORCI_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
option(PRIORCI_SCALAR_LANES "Build only the scalar loops that MSVC uses" OFF)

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
  csrc/core/apply.cpp
  csrc/core/chebyshev.cpp
  csrc/core/chi.cpp
  csrc/core/coverage.cpp
  csrc/core/coverage_integrand.cpp
  csrc/core/critical_value.cpp
  csrc/core/direct.cpp
  csrc/core/kernel.cpp
  csrc/core/kernel_slab.cpp
  csrc/core/kernel_table.cpp
  csrc/core/knot_basis.cpp
  csrc/core/loadings.cpp
  csrc/core/normal.cpp
  csrc/core/parallel.cpp
  csrc/core/polynomial.cpp
  csrc/core/problem.cpp
  csrc/core/rule.cpp
  csrc/core/splines.cpp
  csrc/core/volume.cpp
  csrc/core/window.cpp
  csrc/core/window_cell.cpp
  csrc/simd/dispatch.cpp)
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
  pybind11_add_module(_core NO_EXTRAS
    csrc/python/module.cpp
    csrc/python/register_apply.cpp
    csrc/python/register_integrals.cpp
    csrc/python/register_problem.cpp
    csrc/python/register_rule.cpp
    csrc/python/register_runtime.cpp)
  target_link_libraries(_core PRIVATE priorci_core)
  target_compile_definitions(_core PRIVATE PRIORCI_HAS_OPENMP=$<TARGET_EXISTS:OpenMP::OpenMP_CXX>)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()
