#include "python/support.hpp"
#include "runtime/errors.hpp"
#include "runtime/limits.hpp"
#include "simd/dispatch.hpp"
#include "simd/routines.hpp"

namespace priorci::python {

void register_runtime(py::module_& module) {
  const auto& error = py::register_local_exception<ConvergenceError>(module, "ConvergenceError",
                                                                     PyExc_RuntimeError);
  error.attr("__module__") = "priorci";
  error.attr("__doc__") = R"(A quadrature or an optimisation missed its tolerance.

No result is returned in its place. The message says what was missed.

Examples
--------
>>> issubclass(priorci.ConvergenceError, RuntimeError)
True
)";

  module.def("instruction_set", [] { return simd::routines().name; });
  module.def("instruction_sets", simd::available);
  module.def("thread_count", thread_count);
  module.attr("VERSION") = PRIORCI_VERSION_TEXT;
  module.attr("HAS_OPENMP") = static_cast<bool>(PRIORCI_HAS_OPENMP);
  module.attr("MOST_CELLS") = limits::kCells;
  module.attr("MOST_KNOTS") = limits::kKnots;
  module.attr("LOWEST_CONFIDENCE") = limits::kLowestConfidence;
  module.attr("HIGHEST_CONFIDENCE") = limits::kHighestConfidence;
  module.attr("SMALLEST_R") = limits::kSmallestR;
  module.attr("LARGEST_R") = limits::kLargestR;
  module.attr("SMALLEST_TOLERANCE") = limits::kSmallestTolerance;
  module.attr("COUNT_RATIO") = limits::kCountRatio;
}

}  // namespace priorci::python
