# The extension module for the Windows Python at PYTHON_ROOT. CMake's FindPython would have to run it.
cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_for_wine LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)
add_subdirectory(../.. priorci)

file(GLOB bindings ${priorci_SOURCE_DIR}/csrc/python/*.cpp)
file(GLOB python_library ${PYTHON_ROOT}/python3??.dll)
add_library(_core MODULE ${bindings})
set_target_properties(_core PROPERTIES PREFIX "" SUFFIX .pyd)
target_include_directories(_core SYSTEM PRIVATE
  ${PYTHON_ROOT}/include ${PYTHON_ROOT}/Lib/site-packages/pybind11/include)
target_compile_definitions(_core PRIVATE PRIORCI_HAS_OPENMP=1 MS_WIN64)
target_link_libraries(_core PRIVATE priorci_core ${python_library})
install(TARGETS _core LIBRARY DESTINATION .)
