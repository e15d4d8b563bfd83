"""Minimising the criterion for one λ at a time, each search starting where the last ended."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._checks import Array
from .._core import ConvergenceError
from .._rules.diagnostics import Diagnostics
from .model import SLACK, TOLERANCE, Model, Point
from .quadratic import SOLVERS
from .step import Multipliers, Step, find_step, first_multipliers

_MOST_STEPS = 200
_ALLOWED_DIP = 1e-8  # below nominal coverage; the guarantee is ten times this
_LONGEST_CHANGE = 0.5
_TRUSTED_CHANGE = 0.05
_FINEST_TOLERANCE = 1e-11


class Search:
    def __init__(
        self, model: Model, method: str, progress: Callable[[Diagnostics], object] | None
    ) -> None:
        self.problem = model.problem
        self._model = model
        self._method = method
        self._progress = progress
        self._steps = 0
        self._damping = 1.0
        self._multipliers: Multipliers | None = None
        # Just off the standard rule, where the integrand is zero and the mesh would not adapt.
        self.point = model.point(np.where(model.is_width, 1.01, 0.0), self._tolerance(1e-2, None))

    def minimise(self, lam: float, expected_gain: float = 0.1, roughly: bool = False) -> None:
        """If `roughly`, stop within a percent or so of the optimum, without the guarantee."""
        model = self._model
        multipliers = self._multipliers or first_multipliers(model, self.point, lam)
        history: list[tuple[float, float]] = []
        size = expected_gain
        if self._steps:
            self._damping = min(self._damping, 1e-3)
        for _ in range(_MOST_STEPS):
            step = find_step(
                model, self.point, lam, multipliers, self._damping, SOLVERS[self._method], size
            )
            size = max(abs(step.slope), step.curvature)
            remaining = size * max(1.0, self._damping)  # a damped step understates it
            fraction = self._advance(step, lam, history, self._tolerance(size, step.multipliers))
            self._multipliers = multipliers = step.multipliers
            self._damping = self._damping / 10 if fraction == 1 else max(self._damping * 4, 1e-2)
            self._steps += 1
            if self._progress is not None:
                self._progress(self.diagnostics(lam, False, False, "searching"))
            if roughly and remaining < 0.02 * abs(model.criterion(self.point, lam)):
                return
            if remaining < 1e-6 * (1 + lam) and self._is_safe():
                return
        raise ConvergenceError(
            f"the optimisation did not converge in {_MOST_STEPS} steps; "
            "try fewer knots, a smaller r or a larger lam"
        )

    def diagnostics(
        self, lam: float, converged: bool, reached_goal: bool, message: str
    ) -> Diagnostics:
        return Diagnostics(
            method=self._method,
            iterations=self._steps,
            lam=lam,
            criterion=self._model.criterion(self.point, lam),
            min_coverage=self.problem.confidence + float(self.point.lows.min()),
            converged=converged,
            reached_goal=reached_goal,
            message=message,
        )

    def _is_safe(self) -> bool:
        return self.point.tolerance <= TOLERANCE and self.point.lows.min() >= -_ALLOWED_DIP

    def _tolerance(self, size: float, multipliers: Multipliers | None) -> float:
        """Early steps need less of the quadrature than the last. Flat constraints need more.

        An error in the coverage moves the criterion by that error times the multipliers' sum.
        """
        early = max(TOLERANCE, min(size, 1e-2) * 1e-3 * (1 - self.problem.confidence))
        leverage = 1.0 if multipliers is None else max(1.0, float(multipliers.weight.sum()))
        return max(min(early, max(0.05 * size, 1e-5) / leverage), _FINEST_TOLERANCE)

    def _advance(
        self, step: Step, lam: float, history: list[tuple[float, float]], tolerance: float
    ) -> float:
        """Take as much of the step as beats the worst recent merit, and return that fraction.

        Insisting on a gain at every step would refuse good ones along the curved constraints. So
        would judging a short first step against the last λ's optimum, which is on them exactly.
        """
        start = self.point
        history.append((self._model.criterion(start, lam), self._distance(start, start, step)))
        price = 1.5 * step.price
        bar = max(value + price * distance for value, distance in history[-4:])
        length = max(np.abs(step.change).max(), 1e-300)
        if self._steps and len(history) == 1 and length < _TRUSTED_CHANGE:
            bar = np.inf
        fraction = min(1.0, _LONGEST_CHANGE / length)
        for _ in range(12):
            x = start.x + fraction * step.change
            if self._keeps_s_positive(x):
                trial = self._model.point(x, tolerance, start)
                merit = self._model.criterion(trial, lam)
                if merit + price * self._distance(trial, start, step) <= bar + 1e-9:
                    self.point = trial
                    return fraction
            fraction /= 3
        self.point = self._model.point(start.x, min(TOLERANCE, tolerance), start)
        return 0.0

    def _keeps_s_positive(self, x: Array) -> bool:
        try:
            self._model.rule(x)
        except ValueError:
            return False
        return True

    def _distance(self, point: Point, start: Point, step: Step) -> float:
        """How far the variables are from the worst constraint, by the gradients at `start`."""
        gamma = np.concatenate([point.minima, step.gamma])
        shortfall = -(point.curve(gamma, slice(1))[:, 0] + SLACK)
        broken = shortfall > 0
        if not broken.any():
            return 0.0
        norms = np.linalg.norm(self._model.constraints(start, gamma[broken])[1], axis=1)
        return float((shortfall[broken] / (norms + SLACK)).max())
