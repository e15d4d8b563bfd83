"""Rules as a function of ρ, for a batch in which every row has its own.

The range of ρ is cut into *spans*. A rule is optimised at each end of a span, and the rules between
are interpolated as one *stretch*, or as several if the span has to be halved. A span is built when
a row first needs it, and what is built depends on the span alone. So neither the order of use nor
the other rows can change a result.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable

import numpy as np

from .. import _status
from .._optimize.options import LARGEST_LOADING, knot_positions
from .._optimize.tuning import Tuning
from .._question.reduction import NO_CORRELATION
from .._rules.problem import Problem
from .._rules.rule_data import RuleData
from . import stretches
from .family import capped_rule
from .stretches import Stretch

_STEP = 0.05  # in atanh ρ; most spans of this length need no halving
_MOST_HALVINGS = 6  # then the two optima differ in kind, and the rest gets the standard interval
# The ends' rules stay this far under the cap, or this share of it if that is less, which leaves
# room to widen the rules between them. It costs under 1e-3 of the gain.
_RESERVE, _RESERVED_SHARE = 5e-4, 0.01

_INNER_ENDS = np.tanh(np.arange(0, math.atanh(LARGEST_LOADING) - _STEP / 2, _STEP)[1:]).round(12)
_ENDS = [NO_CORRELATION, *_INNER_ENDS.tolist(), LARGEST_LOADING]


class RhoTable:
    """With no `max_loss` its rules are standard. At worst, two threads build one span twice."""

    def __init__(self, df: float, confidence: float, lam: float, max_loss: float | None) -> None:
        self._problem = Problem.contrast(0, df=df, confidence=confidence)
        self._lam, self._max_loss = lam, max_loss
        self._rules: dict[float, RuleData] = {}
        self.critical_value = self._problem.critical_value
        self.knots = knot_positions(self._problem, None, None, is_capped=True)
        # By the ρ at its start. A span that is not built yet has one stretch with no cubics.
        self.spans = {low: [Stretch(high, np.empty(0))] for low, high in itertools.pairwise(_ENDS)}
        self.edition = object()  # a new one whenever a span is built
        if max_loss is None:
            self.spans = {NO_CORRELATION: [self._standard(LARGEST_LOADING)]}

    def stretches(self) -> list[Stretch]:
        """In order, from NO_CORRELATION."""
        return [stretch for span in list(self.spans.values()) for stretch in span]

    def build(self, starts: Iterable[float] | None = None) -> None:
        """The spans that start at those values of ρ, or all of them."""
        wanted = [
            low
            for low in (self.spans if starts is None else starts)
            if not self.spans[low][0].cubics.size
        ]
        for done, low in enumerate(wanted):
            _status.report(f"building the table of rules: span {done + 1} of {len(wanted)}")
            self.spans[low] = self._between(low, self.spans[low][-1].high, _MOST_HALVINGS)
            self.edition = object()

    def rule_at(self, rho: float) -> RuleData:
        """The optimised rule, as the end of a span has it.

        A start from a neighbour's rule would save steps, but can end at another local optimum, and
        so move an interval by 2% of its half-width from what earlier releases gave.
        """
        if rho not in self._rules:
            problem, cap = self._problem, self._max_loss or 0
            tuning = Tuning(self._lam, cap - min(_RESERVE, _RESERVED_SHARE * cap))
            self._rules[rho] = capped_rule(
                rho if rho > NO_CORRELATION else 0, problem.df, problem.confidence, tuning
            )
        return self._rules[rho]

    def _between(self, low: float, high: float, halvings: int) -> list[Stretch]:
        found = stretches.between(self.rule_at(low), self.rule_at(high), self._max_loss or 0)
        if found or not halvings:
            return [found or self._standard(high)]
        middle = (low + high) / 2
        return self._between(low, middle, halvings - 1) + self._between(middle, high, halvings - 1)

    def _standard(self, high: float) -> Stretch:
        return stretches.standard(high, len(self.knots) - 1, self.critical_value)


shared_table = functools.lru_cache(maxsize=16)(RhoTable)
