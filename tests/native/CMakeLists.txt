# Tests with no Python in the process. With priorci_DIR they use an installed package; without it
# they build the checkout, and can also reach the C++ core.
cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_native_tests LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})  # Windows finds a DLL beside its program
set(FRESH_PLANS "" CACHE PATH "A folder that tests/support/exported.py has filled")
set(stored_plans ${PROJECT_SOURCE_DIR}/../stored/exported_1)
enable_testing()
find_package(Threads REQUIRED)

if(priorci_DIR)
  find_package(priorci REQUIRED)
else()
  add_subdirectory(../.. priorci)
endif()

function(add_program name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE Threads::Threads $<TARGET_NAME_IF_EXISTS:priorci_flags> ${ARGN})
endfunction()

add_program(c_interface priorci::priorci)
add_test(NAME c_interface COMMAND c_interface)
add_program(plans priorci::priorci)
add_test(NAME stored_plans COMMAND plans ${stored_plans})
if(FRESH_PLANS)
  add_test(NAME fresh_plans COMMAND plans ${FRESH_PLANS})
endif()

if(NOT priorci_DIR)
  add_program(core priorci_core)
  target_sources(core PRIVATE direct.cpp)
  add_test(NAME core COMMAND core)
  add_test(NAME core_portable COMMAND core)
  set_tests_properties(core_portable PROPERTIES ENVIRONMENT PRIORCI_SIMD=portable)
  add_program(fuzz_plans priorci::priorci priorci_core)
  add_test(NAME fuzz_plans COMMAND fuzz_plans ${stored_plans} 8000 1)
endif()
