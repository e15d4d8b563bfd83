"""Confidence intervals that use uncertain prior information and keep their coverage.

Before the data: `layout` and `Plan`.
From a factorial experiment: `cell_means` and `compare`, with `Normal`, `Binomial` or `Poisson`.
For a trial's subgroups or a test's segments: `subgroups`, with `Survival` too, and `from_groups`.
From a fitted model or its estimates: `regression` and `from_estimates`.
For the paper: the methods of `Intervals`, and `report`.
To design and study a rule: `Problem`, `optimize` and `Rule`.
"""

import importlib as _importlib
import typing as _typing

from ._api.analyses import cell_means, compare, from_estimates, optimize, regression
from ._api.intervals import Intervals
from ._api.plan import Plan
from ._core import VERSION as _VERSION
from ._core import ConvergenceError
from ._design.outcomes import Binomial, Normal, Poisson, Survival
from ._rules.diagnostics import Diagnostics
from ._rules.extremes import Extreme
from ._rules.problem import Problem
from ._rules.rule import Rule
from ._rules.simulation import Simulation
from ._rules.sizing import Replicates
from ._runtime import AssumptionWarning, get_cmake_dir, get_include, get_library_dir

if _typing.TYPE_CHECKING:
    from ._api.groups import from_groups
    from ._api.layouts import layout
    from ._api.reporting import report
    from ._api.subgroups import subgroups

__version__ = _VERSION

# These are imported when they are first used, which keeps a short program's start quick.
_DEFERRED = {
    "from_groups": "groups",
    "layout": "layouts",
    "report": "reporting",
    "subgroups": "subgroups",
}

__all__ = [
    "AssumptionWarning",
    "Binomial",
    "ConvergenceError",
    "Diagnostics",
    "Extreme",
    "Intervals",
    "Normal",
    "Plan",
    "Poisson",
    "Problem",
    "Replicates",
    "Rule",
    "Simulation",
    "Survival",
    "cell_means",
    "compare",
    "from_estimates",
    "from_groups",
    "get_cmake_dir",
    "get_include",
    "get_library_dir",
    "layout",
    "optimize",
    "regression",
    "report",
    "subgroups",
]

# Pickles then name the public path, which outlives any private module.
for _name in set(__all__) - set(_DEFERRED):
    globals()[_name].__module__ = __name__

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> _typing.Any:
        if name not in _DEFERRED:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = getattr(_importlib.import_module(f"._api.{_DEFERRED[name]}", __name__), name)
        found.__module__ = __name__
        return globals().setdefault(name, found)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_DEFERRED})
