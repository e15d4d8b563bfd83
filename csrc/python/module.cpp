#include "python/support.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace priorci::python;
  module.doc() = "The compiled core of priorci. Private: any of it may change.";
  register_runtime(module);
  register_problem(module);
  register_rule(module);
  register_curves(module);
  register_integrals(module);
  register_search(module);
  register_sums(module);
  register_text(module);
  register_apply(module);
}
