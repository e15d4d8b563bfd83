cmake_minimum_required(VERSION 3.18...4.0)
project(priorci_example LANGUAGES C)

find_package(priorci REQUIRED)
add_executable(intervals intervals.c)
target_link_libraries(intervals PRIVATE priorci::priorci)
