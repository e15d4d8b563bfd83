"""Choosing the λ at which a rule's gain equals its largest loss.

A larger λ gives a rule that loses less at its worst γ. So each trial optimises for one λ, and
measures its *excess*: the log of that worst loss over the gain. The secant method,
in log λ, then finds where the excess is zero. Trials far from there are optimised only roughly.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from .. import _core
from .extremes import max_volume, saving_curve
from .tuning import Tuning

if TYPE_CHECKING:
    from .problem import Problem

_FIRST, _SMALLEST, _LARGEST = 0.1, 1e-4, 1e3  # values of λ; past the ends the rule hardly changes
_NO_GAIN, _NO_LOSS = 1e-6, 1e-9  # so little could come from the coverage's slack alone

# Sizes of the excess.
_AGREEMENT = 2e-4  # the search ends within this, which is about the noise in an optimum's loss
_REACHED = 10 * _AGREEMENT  # if it can do no better, this still counts as reaching the goal
_FAR = 0.08  # above this, a rough optimum is enough to tell which way to go

# The secant method.
_USUAL_SLOPE = -0.8  # of the excess against log λ; it is assumed until two trials measure it
_FLATTEST_SLOPE = -1e-3  # noise can make the measured slope flat or positive, which would mislead
_LONGEST_STRIDE = 1.5  # in log λ; from further away, the last optimum is a poor start
_NARROWEST_BRACKET = 1e-4  # in log λ; if the excess changes sign within this, the loss has a jump
_SECANT_TRIALS = 6  # after so many, every other trial bisects, in case the secant is creeping
_MOST_TRIALS = 40

# What the criterion is expected to gain in a trial, which sets the accuracy of its first step.
_GAIN_PER_STRIDE = 0.02  # times the square of the stride in log λ
_GAIN_IN_PLACE = 1e-4  # when a rough optimum is refined at the same λ
_LEAST_GAIN = 1e-6


class Outcome(NamedTuple):
    lam: float
    reached_goal: bool
    message: str


class _Trial(NamedTuple):
    x: float  # log λ
    excess: float
    is_rough: bool
    point: _core.Point


def minimise(search: _core.Search, problem: Problem, tuning: Tuning) -> Outcome:
    """Leave the search at the optimum for the tuning's λ, and return that."""
    if isinstance(tuning.lam, str):
        return _balance(search, problem)
    assert tuning.lam is not None
    search.minimise(tuning.lam)
    return Outcome(tuning.lam, True, "converged")


def _balance(search: _core.Search, problem: Problem) -> Outcome:
    """Search for the λ whose gain at γ = 0 equals its largest loss."""
    lam, excess = _solve(search, problem)
    if abs(excess) <= _REACHED:
        return Outcome(lam, True, "converged: the gain equals the largest loss")
    gain, loss = _gain_and_loss(search, problem)
    return Outcome(
        lam,
        False,
        f"no lam balances this problem: the nearest rule gains {gain:.2%} and risks {loss:.2%}. "
        "Give lam or max_loss for another trade-off",
    )


def _gain_and_loss(search: _core.Search, problem: Problem) -> tuple[float, float]:
    """Return the current rule's gain at γ = 0 and its largest loss, both in sample-size ratio."""
    rule = search.point.rule
    at_zero = float(_core.scaled_volume(rule, 0.0))
    worst = max_volume(rule, saving_curve(rule)).value
    return 1 - problem._ratio_of_volume(at_zero), problem._ratio_of_volume(worst) - 1


def _solve(search: _core.Search, problem: Problem) -> tuple[float, float]:
    """Return the λ at which the loss equals the gain, and the log of their ratio there.

    The search is left at that λ's optimum.
    """
    trials: list[_Trial] = []

    def measure(x: float, is_rough: bool) -> _Trial:
        stride = x - trials[-1].x if trials else math.inf
        expected_gain = _GAIN_PER_STRIDE * stride**2 or _GAIN_IN_PLACE
        search.minimise(math.exp(x), max(expected_gain, _LEAST_GAIN), is_rough)
        gain, loss = _gain_and_loss(search, problem)
        is_idle = gain < _NO_GAIN or loss < _NO_LOSS  # λ is so large that nothing is at stake
        excess = -math.inf if is_idle else math.log(loss / gain)
        trials.append(_Trial(x, excess, is_rough, search.point))
        return trials[-1]

    # A rough optimum is enough to say that λ is far out.
    last = measure(math.log(_FIRST), True)
    while _FAR < abs(last.excess) < math.inf and (x := _next_trial(trials)) is not None:
        last = measure(x, True)
    last = measure(last.x, False)
    while abs(last.excess) > _AGREEMENT and (x := _next_trial(trials)) is not None:
        last = measure(x, False)

    # The loss may jump at some λ, or stay short of its target. Take the nearest that loses less.
    safe = [trial for trial in trials if not trial.is_rough and trial.excess <= _AGREEMENT]
    best = max(safe, key=lambda trial: (trial.excess, -trial.x), default=last)
    search.point = best.point
    return math.exp(best.x), best.excess


def _next_trial(trials: list[_Trial]) -> float | None:
    """Return the next log λ to try, or None if there is nowhere left to look."""
    last = trials[-1]
    # Where the criterion is flat, a rough optimum's loss can be on the wrong side of the target.
    alike = [trial for trial in trials if trial.is_rough == last.is_rough]
    low = max((trial.x for trial in alike if trial.excess > 0), default=-math.inf)
    high = min((trial.x for trial in alike if trial.excess < 0), default=math.inf)
    if high - low < _NARROWEST_BRACKET or len(alike) >= _MOST_TRIALS:
        return None
    slope = _USUAL_SLOPE
    before = next((trial for trial in reversed(trials) if trial.x != last.x), last)
    if before is not last and math.isfinite(last.excess - before.excess):
        slope = min((last.excess - before.excess) / (last.x - before.x), _FLATTEST_SLOPE)
    proposal = last.x + max(-_LONGEST_STRIDE, min(_LONGEST_STRIDE, -last.excess / slope))
    is_slow = len(alike) > _SECANT_TRIALS and len(alike) % 2 == 1
    if math.isfinite(high - low) and (is_slow or not low < proposal < high):
        return (low + high) / 2
    proposal = max(math.log(_SMALLEST), min(math.log(_LARGEST), proposal))
    return None if proposal == last.x else proposal
