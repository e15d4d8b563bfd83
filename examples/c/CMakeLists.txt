cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_example LANGUAGES C)

find_package(priorci REQUIRED)
foreach(name ab_stream family intervals one_interval)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE priorci::priorci)
endforeach()
