# The numerical core, which knows nothing of Python.
add_library(priorci_core STATIC
  runtime/helpers.cpp
  runtime/parallel.cpp
  math/chebyshev.cpp
  math/chi.cpp
  math/chi_rules.cpp
  math/curve.cpp
  math/linear.cpp
  math/polynomial.cpp
  math/sums.cpp
  text/columns.cpp
  simd/dispatch.cpp
  kernel/kernel.cpp
  kernel/kernel_slab.cpp
  kernel/kernel_table.cpp
  kernel/loadings.cpp
  kernel/student.cpp
  rule/apply.cpp
  rule/problem.cpp
  rule/rule.cpp
  rule/shares.cpp
  window/coverage_integrand.cpp
  window/nested_coverage.cpp
  window/window.cpp
  window/window_cell.cpp
  line/line_integral.cpp
  integrals/coverage.cpp
  integrals/extremes.cpp
  integrals/over_gamma.cpp
  integrals/power.cpp
  integrals/volume.cpp
  search/binding_rows.cpp
  search/many_rules.cpp
  search/margin.cpp
  search/model.cpp
  search/programme.cpp
  search/search.cpp
  search/spans.cpp
  search/step.cpp
  plan/making.cpp
  plan/plan.cpp
  plan/reduction.cpp
  score/cells.cpp
  batch/cells.cpp
  batch/welch.cpp)
target_link_libraries(priorci_core PUBLIC priorci_flags)
target_link_libraries(priorci_core PRIVATE Threads::Threads $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_CXX>)

include(../cmake/InstructionSets.cmake)
