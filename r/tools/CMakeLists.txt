# The core and its C interface, as one static library for the R package. In a clone, the entries of
# core/ are links to the project's own sources. R CMD build copies what they point to.
cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_for_r LANGUAGES CXX)

# One search takes milliseconds, and R programs fork, so the core starts no threads here.
set(PRIORCI_OPENMP OFF CACHE BOOL "" FORCE)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_subdirectory(core EXCLUDE_FROM_ALL)

target_sources(priorci_core PRIVATE core/csrc/c/priorci.cpp)
target_include_directories(priorci_core PRIVATE core/csrc/c/include)
target_compile_definitions(priorci_core PRIVATE PRIORCI_BUILDING)
