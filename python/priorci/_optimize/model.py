"""The criterion and the constraints, with derivatives, as functions of the free knot values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.problem import Problem
from .constraints import Cap, Constraint, Coverage, Margin


@dataclass(frozen=True)
class Point:
    x: Array
    rule: _core.Rule
    margins: tuple[Margin, ...]  # of the coverage, and then of any cap

    @property
    def coverage(self) -> Margin:
        return self.margins[0]


class Model:
    """The variables are b at the inner knots and s at all but the last, both over d."""

    def __init__(self, problem: Problem, knots: Array, max_loss: float | None) -> None:
        self.problem, self.knots, self.max_loss = problem, knots, max_loss
        self._constraints: list[Constraint] = [Coverage(problem)]
        if max_loss is not None:
            self._constraints.append(Cap(problem, max_loss))
        self._basis = _core.KnotBasis(knots)
        self._d = problem.critical_value
        inner = len(knots) - 2
        self._shifts = inner if problem.loadings.any() else 0  # at ρ = 0, b is zero
        self._free = slice(inner - self._shifts, None)
        self.is_width = np.arange(self._shifts + inner + 1) >= self._shifts

    def rule(self, x: Array) -> _core.Rule:
        """Raises ValueError if s is not positive."""
        values = (x * self._d).tolist()
        b = [0.0, *values[: self._shifts]] + [0.0] * (len(self.knots) - 1 - self._shifts)
        s = [*values[self._shifts :], self._d]
        return _core.Rule.from_knots(self.problem._native, self.knots.tolist(), b, s)

    def variables(self, rule: _core.Rule) -> Array:
        """Of a rule with these knots."""
        b, s = rule.b(self.knots[1:])[: self._shifts], rule.s(self.knots)
        result: Array = np.concatenate([b, s[:-1]]) / s[-1]
        return result

    def point(self, x: Array, tolerance: float, near: Point | None = None) -> Point:
        """`tolerance` is the coverage's. The panels of a point `near` save finding them again."""
        rule = self.rule(x)
        margins = (
            Margin.of(own, rule, self._basis, tolerance, near.margins[k] if near else None)
            for k, own in enumerate(self._constraints)
        )
        return Point(x, rule, tuple(margins))

    def criterion(self, point: Point, lam: float) -> float:
        return _core.criterion(point.rule, lam)

    def criterion_derivatives(self, point: Point, lam: float) -> tuple[Array, Array]:
        """The gradient, and the moments that give the Hessian."""
        moments = _core.criterion_with_moments(point.rule, lam)[1]
        return self._basis.gradients(moments[None])[0, self._free] * self._d, moments

    def gradients(self, margin: Margin, gamma: Array) -> Array:
        return margin.slopes.extras(gamma)[:, self._free] * self._d

    def hessian(self, moments: Array) -> Array:
        return self._basis.hessian(moments)[self._free, self._free] * self._d**2
