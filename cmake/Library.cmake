# The C interface, and its CMake package. It goes under lib, never lib64, on every platform.
include(CMakePackageConfigHelpers)

add_library(priorci SHARED csrc/c/priorci.cpp)
# The interface only ever grows, so its version stays 1. libpriorci.so is still installed, both for
# linking and for the programs that were built when it was the only name.
set_target_properties(priorci PROPERTIES SOVERSION 1)
add_library(priorci::priorci ALIAS priorci)
target_link_libraries(priorci PRIVATE priorci_core)
target_compile_definitions(priorci PRIVATE PRIORCI_BUILDING)
target_include_directories(priorci PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/csrc/c/include> $<INSTALL_INTERFACE:include>)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Hidden visibility alone still exports the standard library's templates.
  target_link_options(priorci PRIVATE
    "LINKER:--version-script=${PROJECT_SOURCE_DIR}/csrc/c/exports.map")
  # The helper threads sleep in this library's code, so dlclose must not unmap it.
  target_link_options(priorci PRIVATE "LINKER:-z,nodelete")
endif()

install(TARGETS priorci EXPORT priorci
  LIBRARY DESTINATION lib ARCHIVE DESTINATION lib RUNTIME DESTINATION lib)
install(FILES csrc/c/include/priorci.h DESTINATION include)
install(EXPORT priorci NAMESPACE priorci:: FILE priorciConfig.cmake DESTINATION lib/cmake/priorci)
write_basic_package_version_file(priorciConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/priorciConfigVersion.cmake DESTINATION lib/cmake/priorci)
