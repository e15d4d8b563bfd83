"""Minimising the criterion for one λ at a time, each search starting where the last ended."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import Array
from .._core import ConvergenceError
from .diagnostics import Diagnostics
from .model import TOLERANCE, Coverage, Model, lows_afresh, seems_kept
from .step import SOLVERS, Step, find_step, first_multipliers

# When to stop.
_SETTLED = 1e-6  # the gain that remains, over 1 + λ: under the sixth digit of a sample-size ratio
_ROUGHLY_SETTLED = 0.02  # the same over the criterion, when only the loss's rough size is wanted
_STALL, _STALLED = 8, 5e-4  # so many steps with no gain, all within this much of the criterion
_NOISY = 4  # or within this many times what the quadrature's tolerance is worth
_MOST_STEPS = 200  # several times what the hardest supported problems take
_MOST_FAILURES = 8  # of SciPy in a row; each is retried with more damping

# The start: just off the standard rule, where the integrand is zero and the mesh would not adapt.
_FIRST_WIDTH = 1.01
_FIRST_GAIN = 0.1  # a typical optimum's criterion

# Levenberg's damping, as a share of the gradient, shortens steps where the model is poor.
_FIRST_DAMPING = 1.0  # far from the optimum the Hessian is not to be trusted ...
_WARM_DAMPING = 1e-3  # ... and at the optimum of a like problem it is
_EASING, _STIFFENING = 10, 4  # after a whole step, and after a shortened one
_LEAST_STIFF = 1e-2  # less would not shorten the next step

# The line search. Changes are in units of d.
_LONGEST_CHANGE = 0.5  # more could take s to zero
_TRUSTED_CHANGE = 0.05  # within this the quadratic model has always been good
_MEMORY = 4  # points whose merit a trial may be compared with
_PENALTY = 1.5  # over the multipliers' price: any factor above 1 makes the optimum the best merit
_BACKTRACK, _MOST_BACKTRACKS = 3, 12  # the last trial is under 1e-5 of the step
_MERIT_NOISE = 1e-9

# The coverage's tolerance along the way.
_COARSE_GAIN = 1e-2  # a larger expected gain earns no coarser tolerance
_SHARE_OF_MISS = 1e-3  # times the expected gain and the chance of a miss
_SHARE_OF_GAIN = 0.05  # the most that the quadrature's error may move the criterion ...
_HARMLESS = 1e-5  # ... unless it is under this, about where the two methods differ
_FINEST_TOLERANCE = 1e-11  # finer needs many times the work
_MOST_LOOSENING = 10  # from one step to the next
_TIGHTENING = 4  # after the last check has disagreed with the curve, or failed a stalled search
# With many knots the coverage can ripple between a panel's nodes, and the fit not show it. A curve
# that is this many allowances from the quadrature, on either side, has its panels halved.
_ALIASED = 5


class Search:
    def __init__(
        self,
        model: Model,
        method: str,
        progress: Callable[[Diagnostics], object] | None,
        start: Array | None = None,
    ) -> None:
        """`start` is the optimum of a like problem, if one is known."""
        self.problem = model.problem
        self._model = model
        self._method = method
        self._progress = progress
        self._steps = 0
        self._damping = _FIRST_DAMPING if start is None else _WARM_DAMPING
        self._final_tolerance = TOLERANCE
        self._multipliers: list[_core.Multipliers] | None = None
        x = np.where(model.is_width, _FIRST_WIDTH, 0.0) if start is None else start
        self.point = model.point(x, model.rule(x), self._tolerance(_COARSE_GAIN))

    def minimise(
        self, lam: float, expected_gain: float = _FIRST_GAIN, roughly: bool = False
    ) -> None:
        """If `roughly`, stop within a percent or so of the optimum, without the guarantee."""
        model = self._model
        solver = SOLVERS[self._method]
        self._multipliers = self._multipliers or first_multipliers(model, self.point, lam)
        history: list[tuple[float, float]] = []
        size = min(expected_gain, _FIRST_GAIN)
        failures = 0
        if self._steps:
            self._damping = min(self._damping, _WARM_DAMPING)
        for _ in range(_MOST_STEPS):
            step = find_step(model, self.point, lam, self._multipliers, self._damping, solver, size)
            if step.failure or step.constraints.price:  # otherwise SciPy was not put to the test
                failures = failures + 1 if step.failure else 0
            if failures == _MOST_FAILURES:
                raise ConvergenceError(f"{self._method} could not solve a step: {step.failure}")
            size = max(abs(step.slope), step.curvature)
            remaining = size * max(1.0, self._damping)  # a damped step understates it
            self._multipliers = step.constraints.multipliers
            if self._advance(step, lam, history, self._tolerance(size)) == 1 and not step.failure:
                self._damping /= _EASING
            else:
                self._damping = max(self._damping * _STIFFENING, _LEAST_STIFF)
            self._steps += 1
            if self._progress is not None:
                self._progress(self.diagnostics(lam, False, False, "searching"))
            if failures:  # such a step may help, but its shortness proves nothing
                continue
            if roughly and remaining < _ROUGHLY_SETTLED * abs(self.point.criterion(lam)):
                return
            is_settled = remaining < _SETTLED * (1 + lam)
            is_stalled = self._is_stalled(history, size, lam)
            if (is_settled or is_stalled) and self._passes_last_check():
                return
            if is_stalled and is_settled:  # creeping along a curved constraint, just outside it
                self._damping = max(self._damping, _FIRST_DAMPING)
            elif is_stalled:  # crossing a constraint to and fro, on the quadrature's noise
                self._final_tolerance /= _TIGHTENING
        raise ConvergenceError(
            f"the optimisation did not converge in {_MOST_STEPS} steps; "
            "try fewer knots, a smaller r or a larger lam"
        )

    def diagnostics(
        self, lam: float, converged: bool, reached_goal: bool, message: str
    ) -> Diagnostics:
        """Return the state of the search at its current point."""
        return Diagnostics(
            method=self._method,
            iterations=self._steps,
            lam=lam,
            max_loss=self._model.max_loss,
            criterion=self.point.criterion(lam),
            min_coverage=self.problem.confidence + min(self.point.coverage.lows) - Coverage.slack,
            converged=converged,
            reached_goal=reached_goal,
            message=message,
        )

    def _is_stalled(self, history: list[tuple[float, float]], size: float, lam: float) -> bool:
        """Whether the steps only go to and fro, and this point is the better end.

        With many cells and 1 or 2 df, a billionth of coverage is worth a ten-thousandth of the
        criterion. The quadrature cannot then tell the steps where the optimum lies.
        """
        recent = [value for value, _ in history[-2 * _STALL :]]
        noise = _NOISY * self._leverage() * self.point.coverage.tolerance
        if len(recent) < 2 * _STALL or max(size, np.ptp(recent)) > max(_STALLED * (1 + lam), noise):
            return False
        has_improved = min(recent[_STALL:]) < min(recent[:_STALL]) - _SETTLED
        return not has_improved and self.point.criterion(lam) <= recent[-1]

    def _passes_last_check(self) -> bool:
        """Return whether fresh quadrature confirms the constraints.

        If not, make the next steps more accurate.
        """
        pairs = list(zip(self._model.constraints, self.point.margins, strict=True))
        if not all(seems_kept(*pair) for pair in pairs):
            return False
        point = self.point
        for constraint, margin in pairs:
            lows = lows_afresh(constraint, margin, point.rule)
            if np.abs(lows - margin.lows).max() > _ALIASED * constraint.allowance:
                self.point = self._model.point(
                    point.x, point.rule, margin.tolerance, point, halving=True
                )
                return False
            if lows.min() < -2 * constraint.allowance:  # the two may differ by the tolerance
                self._final_tolerance /= _TIGHTENING
                return False
        return True

    def _tolerance(self, gain: float) -> float:
        """Early steps need less of the quadrature than the last. Flat constraints need more."""
        early = min(gain, _COARSE_GAIN) * _SHARE_OF_MISS * (1 - self.problem.confidence)
        harmless = max(_SHARE_OF_GAIN * gain, _HARMLESS) / self._leverage()
        return max(min(max(early, self._final_tolerance), harmless), _FINEST_TOLERANCE)

    def _leverage(self) -> float:
        """An error in the coverage moves the criterion by that error times the multipliers' sum."""
        return max(1.0, self._multipliers[0].total()) if self._multipliers else 1.0

    def _advance(
        self, step: Step, lam: float, history: list[tuple[float, float]], tolerance: float
    ) -> float:
        """Move along the step, shortening it until a trial is accepted. Returns the share taken.

        A point's merit is its criterion plus a penalty for breaking the constraints. The
        constraints are curved, so even a good step breaks them a little and may raise the merit.
        A trial is therefore accepted if it beats the worst of the last few points, not the latest.

        After a change of λ there are no earlier points, and the start breaks no constraint at all.
        That is too hard a test, so a short first step is then taken on trust.
        """
        start = self.point
        history.append((start.criterion(lam), step.constraints.distance(start.margins)))
        price = _PENALTY * step.constraints.price
        bar = max(value + price * distance for value, distance in history[-_MEMORY:])
        length = max(np.abs(step.change).max(), 1e-300)
        if self._steps and len(history) == 1 and length < _TRUSTED_CHANGE:
            bar = np.inf
        fraction = min(1.0, _LONGEST_CHANGE / length)
        if len(history) > 1:  # far out the gradients vanish, so new noise would seem a long way off
            tolerance = min(tolerance, _MOST_LOOSENING * start.coverage.tolerance)
        for _ in range(_MOST_BACKTRACKS):
            x = start.x + fraction * step.change
            if (rule := self._rule_if_positive(x)) is not None:
                trial = self._model.point(x, rule, tolerance, start)
                merit = trial.criterion(lam) + price * step.constraints.distance(trial.margins)
                if merit <= bar + _MERIT_NOISE:
                    self.point = trial
                    return fraction
            fraction /= _BACKTRACK
        finer = min(self._final_tolerance, tolerance)
        self.point = self._model.point(start.x, start.rule, finer, start)
        return 0.0

    def _rule_if_positive(self, x: Array) -> _core.Rule | None:
        try:
            return self._model.rule(x)
        except ValueError:
            return None
