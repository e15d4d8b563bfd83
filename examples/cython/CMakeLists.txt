cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_cython_example LANGUAGES C)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(OpenMP COMPONENTS C)
find_package(priorci REQUIRED)

foreach(name ab_batch batch)
  add_custom_command(
    OUTPUT ${name}.c
    COMMAND Python::Interpreter -m cython -3 ${PROJECT_SOURCE_DIR}/${name}.pyx -o ${name}.c
    DEPENDS ${name}.pyx)
  Python_add_library(${name} MODULE WITH_SOABI ${name}.c)
  target_link_libraries(${name} PRIVATE priorci::priorci $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_C>)
endforeach()
