"""A rule as the package itself handles it. The public `Rule` is a face on one of these."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array
from .._storage import schema
from . import extremes
from .diagnostics import Diagnostics, diagnostics_record, restored_diagnostics
from .extremes import Extreme
from .problem import Problem, default_r, native_of, problem_record, ratio_of_volume, volume_of_ratio

_T = TypeVar("_T")
GUARANTEE = 1e-7  # the most that an optimised rule's coverage may be under its confidence


def found_once(search: Callable[[Any], _T]) -> Callable[[Any], _T]:
    """For a method of a class with a dictionary `found`.

    Not `cached_property`: before Python 3.12 that takes a lock, which a fork could leave held.
    """

    @functools.wraps(search)
    def remembered(self: Any) -> _T:
        if search not in self.found:
            self.found[search] = search(self)
        return cast("_T", self.found[search])

    return remembered


class RuleData:
    def __init__(
        self, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None = None
    ) -> None:
        self.problem, self.native, self.diagnostics = problem, native, diagnostics
        self.found: dict[Callable[..., Any], Any] = {}
        self.public: Any = None  # its Rule, once one is asked for

    @classmethod
    def standard(cls, problem: Problem) -> RuleData:
        d, knots = problem.critical_value, [0, default_r(problem)]
        return cls(problem, _core.Rule.from_knots(native_of(problem), knots, [0, 0], [d, d]))

    def for_problem(self, problem: Problem) -> RuleData:
        """The same b and s for a problem that differs only in signs, order or scale."""
        old = self.native
        native = _core.Rule(native_of(problem), old.breaks, old.b_coefficients, old.s_coefficients)
        rule = RuleData(problem, native, self.diagnostics)
        rule.found = self.found  # none of those searches depends on what differs
        return rule

    @found_once
    def min_coverage(self) -> Extreme:
        return extremes.min_coverage(self.native)

    @found_once
    def _saving(self) -> _core.Curve:
        return extremes.saving_curve(self.native)

    @found_once
    def worst_ratio(self) -> Extreme:
        volume, gamma = extremes.max_volume(self.native, self._saving())
        return Extreme(ratio_of_volume(self.problem, volume), gamma)

    @found_once
    def is_standard(self) -> bool:
        x = np.linspace(0, self.native.r, 101)
        is_flat = (self.native.s(x) == self.problem.critical_value).all()
        return bool(is_flat) and not self.native.b(x).any()

    def ratio(self, gamma: ArrayLike) -> Array:
        """The sample-size ratio."""
        return cast("Array", ratio_of_volume(self.problem, _core.scaled_volume(self.native, gamma)))

    def range_above(self, ratio: float) -> tuple[float, float] | None:
        """The range of γ over which the sample-size ratio is above that."""
        return extremes.range_above(self._saving(), volume_of_ratio(self.problem, ratio))

    def shortfall(self) -> float | None:
        """The least coverage, if that is too low. The optimiser's own rules need no check."""
        if self.diagnostics or self.is_standard():
            return None
        lowest = self.min_coverage().value
        return lowest if lowest < self.problem.confidence - GUARANTEE else None

    def record(self) -> schema.Rule:
        native, pieces = self.native, len(self.native.breaks) - 1
        return schema.Rule(
            problem=problem_record(self.problem),
            knots=native.breaks,
            b=np.reshape(native.b_coefficients, (pieces, -1)).tolist(),
            s=np.reshape(native.s_coefficients, (pieces, -1)).tolist(),
            diagnostics=diagnostics_record(self.diagnostics) if self.diagnostics else None,
        )

    @classmethod
    def restored(cls, record: schema.Rule) -> RuleData:
        problem = Problem.__new__(Problem)
        problem.__setstate__(dict(record["problem"]))
        knots = _checks.vector(record["knots"], "knots", _core.MOST_KNOTS)
        b, s = _checks.floats(record["b"], "b"), _checks.floats(record["s"], "s")
        native = _core.Rule(native_of(problem), knots, b.ravel(), s.ravel())
        saved = record["diagnostics"]
        return cls(problem, native, None if saved is None else restored_diagnostics(saved))
