"""The criterion and the constraints, with derivatives, as functions of the free knot values."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.problem import Problem, native_of
from .constraints import Cap, Constraint, Coverage


@dataclass(frozen=True)
class Point:
    x: Array
    rule: _core.Rule
    margins: list[_core.Margin]  # of the coverage, and then of any cap
    criteria: dict[float, float] = field(default_factory=dict)  # by λ, as they are asked for

    def criterion(self, lam: float) -> float:
        if lam not in self.criteria:
            self.criteria[lam] = _core.criterion(self.rule, lam)
        return self.criteria[lam]

    @property
    def coverage(self) -> _core.Margin:
        return self.margins[0]


class Model:
    """The variables are b at the inner knots and s at all but the last, both over d."""

    def __init__(self, problem: Problem, knots: Array, max_loss: float | None) -> None:
        self.problem, self.knots, self.max_loss = problem, knots, max_loss
        self.constraints: list[Constraint] = [Coverage(problem)]
        if max_loss is not None:
            self.constraints.append(Cap(problem, max_loss))
        self._d = problem.critical_value
        inner = len(knots) - 2
        self._shifts = inner if problem.loadings.any() else 0  # at ρ = 0, b is zero
        self.variables = _core.Variables(knots.tolist(), self._d, self._shifts > 0)
        self.is_width = np.arange(self._shifts + inner + 1) >= self._shifts

    def rule(self, x: Array) -> _core.Rule:
        """Raises ValueError if s is not positive."""
        values = (x * self._d).tolist()
        b = [0.0, *values[: self._shifts]] + [0.0] * (len(self.knots) - 1 - self._shifts)
        s = [*values[self._shifts :], self._d]
        return _core.Rule.from_knots(native_of(self.problem), self.knots.tolist(), b, s)

    def values_of(self, rule: _core.Rule) -> Array:
        """The variables of a rule with these knots."""
        b, s = rule.b(self.knots[1:])[: self._shifts], rule.s(self.knots)
        result: Array = np.concatenate([b, s[:-1]]) / s[-1]
        return result

    def point(
        self, x: Array, rule: _core.Rule, tolerance: float, near: Point | None = None
    ) -> Point:
        """`tolerance` is the coverage's. The panels of a point `near` save finding them again."""
        margins = []
        for k, constraint in enumerate(self.constraints):
            curve = constraint.curve(rule, tolerance, near.margins[k].edges if near else [])
            limits = constraint.slack, constraint.allowance, tolerance
            margins.append(_core.Margin(curve, self.variables, *limits))
        return Point(x, rule, margins)
