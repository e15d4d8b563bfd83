# What every target is compiled with. Never -march=native, as a wheel must run anywhere.
add_library(priorci_flags INTERFACE)
target_include_directories(priorci_flags INTERFACE ${PROJECT_SOURCE_DIR}/csrc)
target_compile_definitions(priorci_flags INTERFACE PRIORCI_VERSION_TEXT="${PROJECT_VERSION}")

if(MSVC)
  # The loops use constants inside generic lambdas, which need /Zc:lambda (Visual Studio 16.8).
  target_compile_options(priorci_flags INTERFACE
    /W3 /utf-8 /Zc:lambda /bigobj $<$<BOOL:${PRIORCI_WERROR}>:/WX>)
  target_compile_definitions(priorci_flags INTERFACE _CRT_SECURE_NO_WARNINGS NOMINMAX)  # getenv
  # Without this, std::mutex crashes if the process has already loaded an older msvcp140.dll.
  target_compile_definitions(priorci_flags INTERFACE _DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
else()
  target_compile_options(priorci_flags INTERFACE
    -Wall -Wextra $<$<BOOL:${PRIORCI_WERROR}>:-Werror>)
endif()

# csrc/runtime/strict_math.hpp stops what a macro shows. Clang has none for these.
if(CMAKE_CXX_FLAGS MATCHES "-f(unsafe-math-optimizations|associative-math|no-honor-(nans|infinities))")
  message(FATAL_ERROR "priorci needs IEEE arithmetic: build without ${CMAKE_MATCH_0}")
endif()

if(PRIORCI_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(priorci_flags INTERFACE ${sanitizers} -fno-omit-frame-pointer)
  target_link_options(priorci_flags INTERFACE ${sanitizers})
endif()
