cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_cython_example LANGUAGES C)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(OpenMP COMPONENTS C)
find_package(priorci REQUIRED)

add_custom_command(
  OUTPUT batch.c
  COMMAND Python::Interpreter -m cython -3 ${PROJECT_SOURCE_DIR}/batch.pyx -o batch.c
  DEPENDS batch.pyx)
Python_add_library(batch MODULE WITH_SOABI batch.c)
target_link_libraries(batch PRIVATE priorci::priorci $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_C>)
