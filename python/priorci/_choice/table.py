"""Rules as a function of ρ, for a batch in which every row has its own.

A span is built when a row first needs it, from nothing but its own two ends. So neither the order
of use nor the other rows can change a result.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._models.belief import NO_CORRELATION
from .._optimize.arguments import LARGEST_LOADING, knot_positions
from .._optimize.goals import Weighted
from .._report.records import Family, Level, TradeOff
from .._rules.problem import Problem
from .._rules.rule import Rule
from . import stretches
from .family import capped_rule
from .settings import Tuning
from .stretches import Stretch

_STEP = 0.05  # in atanh ρ; most spans of this length need no splitting
_MOST_SPLITS = 6  # then the two optima differ in kind, and what is left between gets neither
# The ends' rules stay under the cap by this, to pay for widening. It costs under 1e-3 of the gain.
_RESERVE, _RESERVED_SHARE = 5e-4, 0.01

_ENDS = [
    *np.tanh(np.arange(0, math.atanh(LARGEST_LOADING) - _STEP / 2, _STEP)).round(12).tolist(),
    LARGEST_LOADING,
]
_ENDS[0] = NO_CORRELATION


class Arrays(NamedTuple):
    """As csrc/simd/own_rules.hpp has them."""

    edges: Array
    places: NDArray[np.intc]
    knots: Array
    cubics: Array
    critical_value: float


class Table:
    """Threads may share one: at worst two of them build the same span."""

    def __init__(self, df: float, tuning: Tuning) -> None:
        self._problem = Problem.contrast(0, df=df, confidence=tuning.confidence)
        self._tuning = tuning
        self._rules: dict[float, Rule] = {}
        self._spans: dict[int, list[Stretch]] = {}
        self.arrays = self._packed()

    def family(self) -> Family:
        own, cap = self._problem, self._tuning.max_loss
        trade_off = TradeOff(
            at_zero=math.nan,
            worst=1 + cap,
            worst_gamma=math.nan,
            is_standard=False,
            lam=self._tuning.lam,
            max_loss=cap,
            costly=None,
            r=None,
        )
        level = Level(confidence=own.confidence, df=own.df, critical_value=own.critical_value)
        return Family(level=level, simultaneous=False, trade_off=trade_off, far_ratio=1.0)

    def build(self, starts: Iterable[float]) -> Arrays:
        """With the spans that start at those values of ρ."""
        for index in map(_ENDS.index, starts):
            if index not in self._spans:
                self._spans[index] = self._stretches(_ENDS[index], _ENDS[index + 1], _MOST_SPLITS)
        self.arrays = arrays = self._packed()
        return arrays

    def _stretches(self, low: float, high: float, splits: int) -> list[Stretch]:
        first, last = self._rule(low), self._rule(high)
        if (found := stretches.between(first, last, self._tuning.max_loss)) or not splits:
            return [found or stretches.standard(last)]
        middle = (low + high) / 2
        return self._stretches(low, middle, splits - 1) + self._stretches(middle, high, splits - 1)

    def _rule(self, rho: float) -> Rule:
        if rho not in self._rules:
            own, cap = self._problem, self._tuning.max_loss
            goal = Weighted(self._tuning.lam, cap - min(_RESERVE, _RESERVED_SHARE * cap))
            self._rules[rho] = capped_rule(
                rho if rho > NO_CORRELATION else 0, own.df, own.confidence, goal
            )
        return self._rules[rho]

    def _packed(self) -> Arrays:
        spans, edges = self._spans.copy(), _ENDS[:1]
        places: list[int] = []
        cubics: list[Array] = []
        for index, end in enumerate(_ENDS[1:]):
            for stretch in spans.get(index, ()):
                edges.append(stretch.high)
                places.append(len(cubics))
                cubics.append(stretch.cubics)
            if index not in spans:
                edges.append(end)
                places.append(-1)
        knots = knot_positions(self._problem, None, None, is_capped=True)
        return Arrays(
            np.array(edges),
            np.array(places, np.intc),
            knots,
            np.array(cubics),
            self._problem.critical_value,
        )


@functools.lru_cache(maxsize=16)
def table_for(df: float, tuning: Tuning) -> Table:
    return Table(df, tuning)
