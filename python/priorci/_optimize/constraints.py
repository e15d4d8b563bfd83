"""The two kinds of constraint. Each is that a curve, plus its slack, is not negative at any γ."""

from __future__ import annotations

from dataclasses import dataclass

from .. import _core
from .._checks import Array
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
        self.slack = problem._scaled_volume(aim) - 1
        self.allowance = (problem._scaled_volume(1 + max_loss) - 1 - self.slack) / 2

    def curve(self, rule: _core.Rule, tolerance: float, known: list[float]) -> _core.Curve:
        return _core.saving_curve(rule, self._LOOSER * max(tolerance, TOLERANCE), True, known)

    def afresh(self, rule: _core.Rule, gamma: Array) -> Array:
        return 1 - _core.scaled_volume(rule, gamma)


Constraint = Coverage | Cap


@dataclass(frozen=True)
class Margin:
    """How far one rule is inside one constraint, at every γ."""

    constraint: Constraint
    curve: _core.Curve  # with the moments of its derivatives as extras
    slopes: _core.Curve  # with its gradient as extras
    tolerance: float
    minima: Array
    lows: Array  # the margin at each

    @classmethod
    def of(
        cls,
        constraint: Constraint,
        rule: _core.Rule,
        basis: _core.KnotBasis,
        tolerance: float,
        near: Margin | None,
    ) -> Margin:
        curve = constraint.curve(rule, tolerance, near.curve.edges.tolist() if near else [])
        minima, values = curve.minima()
        return cls(
            constraint,
            curve,
            basis.gradient_curve(curve),
            tolerance,
            minima,
            values + constraint.slack,
        )

    def at(self, gamma: Array) -> Array:
        return self.curve.values(gamma) + self.constraint.slack

    def seems_kept(self) -> bool:
        return self.tolerance <= TOLERANCE and self.lows.min() >= -self.constraint.allowance

    def is_kept_afresh(self, rule: _core.Rule) -> bool:
        """By quadrature at every minimum, not by the curve. The two may differ by its tolerance."""
        own = self.constraint
        return bool(own.afresh(rule, self.minima).min() + own.slack >= -2 * own.allowance)
