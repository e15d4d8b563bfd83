# Tests with no Python in the process. With priorci_DIR they use an installed package; without it
# they build the checkout, and can also reach the C++ core.
cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_native_tests LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)
enable_testing()
find_package(Threads REQUIRED)

add_executable(c_interface c_interface.cpp)
add_test(NAME c_interface COMMAND c_interface)

if(priorci_DIR)
  find_package(priorci REQUIRED)
else()
  add_subdirectory(../.. priorci)
  target_link_libraries(c_interface PRIVATE priorci_flags)
  add_executable(core core.cpp)
  target_link_libraries(core PRIVATE priorci_core)
  add_test(NAME core COMMAND core)
  add_test(NAME core_portable COMMAND core)
  set_tests_properties(core_portable PROPERTIES ENVIRONMENT PRIORCI_SIMD=portable)
endif()
target_link_libraries(c_interface PRIVATE priorci::priorci Threads::Threads)
