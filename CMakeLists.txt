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

if(PRIORCI_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
find_package(Threads REQUIRED)
include(cmake/Flags.cmake)

# In a folder of its own, the core's objects survive when a reinstall clears this folder's cache.
add_subdirectory(csrc)
include(cmake/Library.cmake)

if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS csrc/python/module.cpp csrc/python/data.cpp
    csrc/python/batch.cpp csrc/python/planner.cpp
    csrc/python/scores.cpp csrc/python/search.cpp)
  target_link_libraries(_core PRIVATE priorci_core)
  target_compile_definitions(_core PRIVATE PRIORCI_HAS_OPENMP=$<TARGET_EXISTS:OpenMP::OpenMP_CXX>)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()
