"""The criterion and the coverage curve, with derivatives, as functions of the free knot values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.curve import Curve, first_edges
from .._rules.problem import Problem

# Far out every rule has nominal coverage and the constraints' gradients vanish. A little slack
# makes those constraints inactive rather than degenerate.
SLACK = 2e-9
TOLERANCE = 5e-9  # of the quadrature near the optimum


@dataclass(frozen=True)
class Point:
    """A rule, with its coverage excess and that excess's derivative moments at every γ."""

    x: Array
    rule: _core.Rule
    curve: Curve
    minima: Array
    lows: Array
    tolerance: float


class Model:
    """The variables are b at the inner knots and s at all but the last, both over d."""

    def __init__(self, problem: Problem, knots: Array) -> None:
        self.problem = problem
        self.knots = knots
        self._basis = _core.KnotBasis(knots)
        self._d = problem.critical_value
        inner = len(knots) - 2
        self._shifts = inner if problem.loadings.any() else 0  # at ρ = 0, b is zero
        self._free = slice(inner - self._shifts, None)
        self.is_width = np.arange(self._shifts + inner + 1) >= self._shifts

    def rule(self, x: Array) -> _core.Rule:
        """Raises ValueError if s is not positive."""
        b = np.zeros(len(self.knots))
        b[1 : 1 + self._shifts] = x[: self._shifts] * self._d
        s = np.append(x[self._shifts :], 1) * self._d
        return _core.Rule.from_knots(self.problem._native, self.knots, b, s)

    def point(self, x: Array, tolerance: float, near: Point | None = None) -> Point:
        rule = self.rule(x)
        edges = first_edges(_core.coverage_reach(rule, tolerance))
        if near is not None:
            edges = np.union1d(edges, near.curve.edges[near.curve.edges < edges[-1]])

        def columns(gamma: Array) -> Array:
            return np.column_stack(_core.excess_with_moments(rule, gamma, tolerance))

        curve = Curve.fit(columns, edges, tolerance)
        return Point(x, rule, curve, *curve.minima(), tolerance)

    def constraints(self, point: Point, gamma: Array) -> tuple[Array, Array]:
        """Coverage over its floor at each γ, and its gradients."""
        columns = point.curve(gamma)
        return columns[:, 0] + SLACK, self.gradients(columns[:, 1:])

    def criterion(self, point: Point, lam: float) -> float:
        return _core.criterion(point.rule, lam)

    def criterion_derivatives(self, point: Point, lam: float) -> tuple[Array, Array]:
        """The gradient, and the moments that give the Hessian."""
        moments = _core.criterion_with_moments(point.rule, lam)[1]
        return self.gradients(moments[None])[0], moments

    def gradients(self, moments: Array) -> Array:
        return self._basis.gradients(moments)[:, self._free] * self._d

    def hessian(self, moments: Array) -> Array:
        return self._basis.hessian(moments)[self._free, self._free] * self._d**2
