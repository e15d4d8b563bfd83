"""A rule's performance, as the plain records that reports take."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._checks import Array
from .._report.records import Level, RuleCurves, RuleFacts, TradeOff
from . import extremes
from .diagnostics import Diagnostics
from .extremes import Extreme
from .problem import Problem

_T = TypeVar("_T")
GUARANTEE = 1e-7  # the most that an optimised rule's coverage may be under its confidence


def _searched_once(search: Callable[[Performance], _T]) -> Callable[[Performance], _T]:
    """Not `cached_property`: before Python 3.12 it takes a lock, which a fork could leave held."""

    def remembered(self: Performance) -> _T:
        if search not in self._found:
            self._found[search] = search(self)
        return cast("_T", self._found[search])

    return remembered


class Performance:
    def __init__(self, problem: Problem, rule: _core.Rule, diagnostics: Diagnostics | None) -> None:
        self._problem, self._rule, self._diagnostics = problem, rule, diagnostics
        self._found: dict[Callable[..., Any], Any] = {}

    def share_searches(self, other: Performance) -> None:
        """For the same b and s on a problem that differs only in signs, order or scale."""
        self._found = other._found

    @_searched_once
    def min_coverage(self) -> Extreme:
        return extremes.min_coverage(self._rule)

    @_searched_once
    def _saving(self) -> _core.Curve:
        return extremes.saving_curve(self._rule)

    def range_above(self, ratio: float) -> tuple[float, float] | None:
        """The range of γ over which the sample-size ratio is above that."""
        return extremes.range_above(self._saving(), self._problem._scaled_volume(ratio))

    @_searched_once
    def worst_ratio(self) -> Extreme:
        volume, gamma = extremes.max_volume(self._rule, self._saving())
        return Extreme(self._problem._sample_size_ratio(volume), gamma)

    @_searched_once
    def is_standard(self) -> bool:
        x = np.linspace(0, self._rule.r, 101)
        is_flat = (self._rule.s(x) == self._problem.critical_value).all()
        return bool(is_flat) and not self._rule.b(x).any()

    def shortfall(self) -> float | None:
        """Only the optimiser keeps the coverage, so a rule from elsewhere is checked."""
        if self._diagnostics or self.is_standard():
            return None
        lowest = self.min_coverage().value
        return lowest if lowest < self._problem.confidence - GUARANTEE else None

    def level(self) -> Level:
        own = self._problem
        return Level(confidence=own.confidence, df=own.df, critical_value=own.critical_value)

    @_searched_once
    def trade_off(self) -> TradeOff:
        found, worst = self._diagnostics, self.worst_ratio().value
        cap = found.max_loss if found else None
        return TradeOff(
            at_zero=float(self.ratio(0.0)),
            worst=worst,
            worst_gamma=self.worst_ratio().gamma,
            is_standard=self.is_standard(),
            lam=found.lam if found else None,
            max_loss=cap,
            costly=None if cap is None else self.range_above((1 + worst) / 2),
            r=self._rule.r,
        )

    def facts(self) -> RuleFacts:
        knots, found = np.array(self._rule.breaks), self._diagnostics
        return RuleFacts(
            design=str(self._problem._design),
            level=self.level(),
            trade_off=self.trade_off(),
            loadings=self._problem.loadings,
            scales=self._problem.scales,
            knots=knots,
            b=self._rule.b(knots),
            s=self._rule.s(knots),
            min_coverage=self.min_coverage().value,
            caveat=found.message if found and not found.reached_goal else None,
        )

    def curves(self) -> RuleCurves:
        r = self._rule.r
        x = np.union1d(np.linspace(0, 1.15 * r, 400), [np.nextafter(r, 0), r])
        # Out to where the ratio has all but returned to 1.
        gamma = np.linspace(0, 5 * r + 5, 101)
        distance = np.abs(self.ratio(gamma) - 1)
        gamma = np.linspace(0, max(gamma[distance >= 0.005 * distance.max()].max(), r), 300)
        return RuleCurves(
            x=x,
            b=self._rule.b(x),
            s=self._rule.s(x),
            gamma=gamma,
            coverage=_core.coverage(self._rule, gamma, 1e-8),
            ratio=self.ratio(gamma),
        )

    def ratio(self, gamma: ArrayLike) -> Array:
        ratio: Array = self._problem._sample_size_ratio(_core.scaled_volume(self._rule, gamma))
        return ratio
