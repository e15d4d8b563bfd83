"""The criterion and the constraints, with derivatives, as functions of the free knot values.

Each constraint is that a curve, plus its slack, is not negative at any γ.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._checks import Array

if TYPE_CHECKING:
    from .._rules.problem import Problem

TOLERANCE = 5e-9  # of the coverage's quadrature near the optimum


class Coverage:
    """The curve is the coverage less the confidence."""

    # Far out every rule has nominal coverage and the gradients vanish. A little slack makes those
    # constraints inactive rather than degenerate.
    slack = 2e-9
    # By which a finished rule may break it: with the slack, a tenth of the promise.
    allowance = 8e-9

    def __init__(self, problem: Problem) -> None:
        self._confidence = problem.confidence

    def curve(self, rule: _core.Rule, tolerance: float, known: list[float]) -> _core.Curve:
        return _core.excess_curve(rule, tolerance, True, known)

    def afresh(self, rule: _core.Rule, gamma: Array) -> Array:
        return _core.coverage(rule, gamma, TOLERANCE) - self._confidence


class Cap:
    """The curve is 1 less the scaled volume."""

    # The search aims this far under the cap, and may end up to half of that above its aim.
    _HEADROOM = 8e-7
    _LOOSER = 10  # than the coverage's tolerance, as the cap is kept to 1e-6 rather than 1e-7

    def __init__(self, problem: Problem, max_loss: float) -> None:
        aim = 1 + max(max_loss - self._HEADROOM, max_loss / 2)
        self.slack = problem._volume_of_ratio(aim) - 1
        self.allowance = (problem._volume_of_ratio(1 + max_loss) - 1 - self.slack) / 2

    def curve(self, rule: _core.Rule, tolerance: float, known: list[float]) -> _core.Curve:
        return _core.saving_curve(rule, self._LOOSER * max(tolerance, TOLERANCE), True, known)

    def afresh(self, rule: _core.Rule, gamma: Array) -> Array:
        return 1 - _core.scaled_volume(rule, gamma)


Constraint = Coverage | Cap


def seems_kept(constraint: Constraint, margin: _core.Margin) -> bool:
    return margin.tolerance <= TOLERANCE and min(margin.lows) >= -constraint.allowance


def lows_afresh(constraint: Constraint, margin: _core.Margin, rule: _core.Rule) -> Array:
    """The margin at each of the curve's minima, by quadrature and not by the curve."""
    return constraint.afresh(rule, np.array(margin.minima)) + constraint.slack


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
        self.problem = problem
        self.knots = knots
        self.max_loss = max_loss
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
        return _core.Rule.from_knots(self.problem._native, self.knots.tolist(), b, s)

    def values_of(self, rule: _core.Rule) -> Array:
        """The variables of a rule with these knots."""
        b = rule.b(self.knots[1:])[: self._shifts]
        s = rule.s(self.knots)
        result: Array = np.concatenate([b, s[:-1]]) / s[-1]
        return result

    def point(
        self,
        x: Array,
        rule: _core.Rule,
        tolerance: float,
        near: Point | None = None,
        halving: bool = False,
    ) -> Point:
        """`tolerance` is the coverage's. The panels of a point `near` save finding them again."""
        margins = []
        for k, constraint in enumerate(self.constraints):
            edges = near.margins[k].edges if near else []
            if halving:
                edges = sorted([*edges, *((a + b) / 2 for a, b in itertools.pairwise(edges))])
            curve = constraint.curve(rule, tolerance, edges)
            limits = constraint.slack, constraint.allowance, tolerance
            margins.append(_core.Margin(curve, self.variables, *limits))
        return Point(x, rule, margins)
