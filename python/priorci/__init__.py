"""Confidence intervals that use uncertain prior information and keep their coverage.

From a factorial experiment: `cell_means` and `compare`.
From a fitted model or its estimates: `regression` and `from_estimates`.
To design and study a rule: `Problem`, `optimize` and `Rule`.
"""

from ._analysis.cells import cell_means, compare
from ._analysis.fitted import from_estimates, regression
from ._core import VERSION as _VERSION
from ._core import ConvergenceError
from ._embedding import get_cmake_dir, get_include, get_library_dir
from ._optimize import optimize
from ._results.intervals import Intervals
from ._rules.diagnostics import Diagnostics
from ._rules.extremes import Extreme
from ._rules.problem import Problem
from ._rules.rule import Rule
from ._rules.simulation import Simulation

__version__ = _VERSION

__all__ = [
    "ConvergenceError",
    "Diagnostics",
    "Extreme",
    "Intervals",
    "Problem",
    "Rule",
    "Simulation",
    "cell_means",
    "compare",
    "from_estimates",
    "get_cmake_dir",
    "get_include",
    "get_library_dir",
    "optimize",
    "regression",
]

# Pickles then name the public path, which outlives any private module.
for _name in __all__:
    globals()[_name].__module__ = __name__
