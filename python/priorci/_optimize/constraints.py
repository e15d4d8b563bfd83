"""The two kinds of constraint. Each is that a curve, plus its slack, is not negative at any γ."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.problem import Problem, volume_of_ratio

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
        self.slack = volume_of_ratio(problem, aim) - 1
        self.allowance = (volume_of_ratio(problem, 1 + max_loss) - 1 - self.slack) / 2

    def curve(self, rule: _core.Rule, tolerance: float, known: list[float]) -> _core.Curve:
        return _core.saving_curve(rule, self._LOOSER * max(tolerance, TOLERANCE), True, known)

    def afresh(self, rule: _core.Rule, gamma: Array) -> Array:
        return 1 - _core.scaled_volume(rule, gamma)


Constraint = Coverage | Cap


def seems_kept(constraint: Constraint, margin: _core.Margin) -> bool:
    return margin.tolerance <= TOLERANCE and min(margin.lows) >= -constraint.allowance


def is_kept_afresh(constraint: Constraint, margin: _core.Margin, rule: _core.Rule) -> bool:
    """By quadrature at every minimum, not by the curve. The two may differ by its tolerance."""
    least = constraint.afresh(rule, np.array(margin.minima)).min()
    return bool(least + constraint.slack >= -2 * constraint.allowance)
