"""Rules as a function of ρ, for a batch in which every row has its own.

The range of ρ is cut into *spans*. The core optimises a rule at each end of a span, and
interpolates the rules between as one or more *stretches* (csrc/search/spans.hpp). A span is built
when a row first needs it, and what is built depends on the span alone. So neither the order of use
nor the other rows can change a result.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.observed import Observed
from .._optimize.tuning import LARGEST_LOADING, Tuning, knot_positions
from .._question.description import Description
from .._question.question import NO_CORRELATION, Question
from .._runtime import counting_progress, warn
from .._storage.formats import Record, exported_plan, pack_counts, pack_list, pack_reals
from .._storage.plans import checked_finite, require
from .arrays import MOST_COPIED, Arrays, applied
from .problem import Problem, critical_value
from .rule import Rule
from .rule_set import PriceCurve, RuleSet, WidthPrice, price_curve

_STEP = 0.05  # in atanh ρ; most spans of this length need no halving

_INNER_ENDS = np.tanh(np.arange(0, math.atanh(LARGEST_LOADING) - _STEP / 2, _STEP)[1:]).round(12)
_ENDS = [NO_CORRELATION, *_INNER_ENDS.tolist(), LARGEST_LOADING]

_TYPICAL_RHO = (0.3, 0.5, 0.7, 0.9)  # whose rules stand for the table's in a plot
_EXPORTED_TABLE = 3


class RhoTable(RuleSet):
    """Every row of a batch has its own covariance, and takes its rules from a table over ρ."""

    @classmethod
    def choose(cls, question: Question, tuning: Tuning) -> RhoTable:
        d = critical_value(1, question.df, question.confidence)
        return cls(
            rules=(), critical_values=(d,) * len(question.targets), **cls._fields(question, tuning)
        )

    @classmethod
    def restored(
        cls, question: Question, tuning: Tuning, rules: tuple[Rule, ...], record: Record
    ) -> RhoTable:
        """Return the stored table, once it is shown to have the question's confidence and df."""
        table = cls(
            rules=(),
            critical_values=tuple(record["critical_values"]),
            **cls._fields(question, tuning),
        )
        spans = table._cache["spans"] = _Spans(
            table.df, table.confidence, table.lam or 0, table.max_loss
        )
        spans.critical_value = table.critical_values[0]
        spans.knots = checked_finite(record["table"]["knots"], "knots")
        spans.spans = {}
        low = NO_CORRELATION
        for span in record["table"]["spans"]:
            spans.spans[low] = [
                _Stretch(float(high), checked_finite(cubics, "cubics")) for high, cubics in span
            ]
            low = spans.spans[low][-1].high
        d = critical_value(1, table.df, table.confidence)
        require(
            np.allclose(table.critical_values, d, rtol=1e-7),
            "its table is not for its confidence and df",
        )
        table._native(question)  # the core checks the stretches
        return table

    @property
    def _spans(self) -> _Spans:
        """The table itself: a stored plan's own, or else the one that all plans with this tuning
        share.
        """
        if "spans" not in self._cache:
            self._cache["spans"] = _shared_spans(
                self.df, self.confidence, self.lam or 0, self.max_loss
            )
        return cast("_Spans", self._cache["spans"])

    def complete(self) -> None:
        self._spans.build()

    def standard(self) -> RhoTable:
        return dataclasses.replace(self, lam=None, max_loss=None)

    def is_standard(self) -> bool:
        return self.max_loss is None

    def apply(self, question: Question, observed: Observed) -> Arrays:
        """Return the intervals, first building any spans of the table that these rows need."""
        values, sigma, spread, is_matrix, _ = observed
        if spread is not None and values.size <= MOST_COPIED:
            spread = spread.copy()

        def apply_and_build(rows: Array, scale: Array | float, wanted: int) -> list[Any]:
            """Return the core's results, building the spans that it finds lacking and
            trying again.
            """
            while True:
                native, starts = self._native(question)
                results, lacking = native.apply(rows, scale, wanted, spread, is_matrix)
                if not lacking:
                    return results
                del results  # or two sets of outputs would be held at once
                self._spans.build(starts[stretch] for stretch in lacking)

        arrays = applied(apply_and_build, np.asarray(values, float), sigma)
        if spread is not None and np.isnan(arrays["low"]).any():
            _warn_of_impossible_rows(arrays["low"], values, sigma, spread)
        return arrays

    def _native(self, question: Question) -> tuple[_core.Plan, list[float]]:
        """Return the core's form of the spans that are built so far, and the ρ at which each
        stretch starts.
        """
        key = question, self._spans.edition
        if (known := self._cache.get("native", (None,)))[0] != key:
            stretches = self._spans.stretches()
            native = _core.Plan(self._exported(question, stretches))
            known = self._cache["native"] = key, native, _edges(stretches)
        return known[1], known[2]

    def export(self, question: Question, is_log: bool = False, names: Sequence[str] = ()) -> bytes:
        self.complete()
        return self._exported(question, self._spans.stretches(), names)

    def _exported(
        self, question: Question, stretches: list[_Stretch], names: Sequence[str] = ()
    ) -> bytes:
        """Return the exported plan that has those stretches. One that is not built is marked so."""
        fields = [
            pack_counts(len(question.restrictions)),
            *map(pack_reals, (question.targets, question.restrictions, question.believed)),
            pack_reals(self._spans.critical_value),
            pack_list(self._spans.knots),
            pack_list(_edges(stretches)),
            pack_counts(*(stretch.cubics.size > 0 for stretch in stretches)),
            *(pack_reals(stretch.cubics) for stretch in stretches),
        ]
        return exported_plan(_EXPORTED_TABLE, question, fields, False, names)

    def record(self) -> Record:
        spans = [
            [[stretch.high, stretch.cubics.ravel().tolist()] for stretch in span]
            for span in list(self._spans.spans.values())
        ]
        return super().record() | {"table": {"knots": self._spans.knots.tolist(), "spans": spans}}

    def _shares(self, t: Array, x: Array, rho: Array, members: Sequence[int] | Indices) -> Array:
        """Return each p-value divided by α. A table that was applied has the spans it needs."""
        is_built = "native" in self._cache
        shares: Array = self.core_table(rho[:0] if is_built else rho)[1].of(t, x, rho)
        return shares

    def core_table(self, rho: Array) -> tuple[_core.Plan, _core.TableShares]:
        """Return the core's form of the table and of its p-values, with the spans that those ρ
        need.

        This needs only the table, so it works for a pickled result that has no question.
        """
        spans = list(self._spans.spans.items())
        if rho.size:
            least = np.fmin.reduce(rho, None)
            most = np.fmax.reduce(rho, None)
            if least == 0:  # The standard interval needs no span.
                least = np.min(rho, initial=1, where=rho > 0)
            self._spans.build(low for low, span in spans if low <= most and span[-1].high >= least)
        edition = self._spans.edition
        if (known := self._spans.in_core)[0] is not edition:
            table = _core.Plan(self._exported(self._any_question(), self._spans.stretches()))
            known = self._spans.in_core = edition, (table, _core.TableShares(table))
        return cast("tuple[_core.Plan, _core.TableShares]", known[1])

    def _any_question(self) -> Question:
        """Return a placeholder question, since the core reads a table only as part of a plan."""
        return Question(
            names=None,
            targets=np.ones((1, 1)),
            restrictions=np.ones((1, 1)),
            believed=np.zeros(1),
            root=None,
            df=self.df,
            confidence=self.confidence,
            simultaneous=False,
            description=Description(subject="contrasts", labels=("",), belief=""),
        )

    def f_statistic(self, question: Question, values: Any, sigma: float) -> None:
        return None

    def width_price(self) -> WidthPrice:
        """Return the price in width. Each row has its own rule, so only the cap is known."""
        return WidthPrice(
            1.0 if self.is_standard() else math.nan, 1 + (self.max_loss or 0), math.nan
        )

    def power_where(self, standard_power: float) -> None:
        return None

    def power_ratios(self, power: float) -> None:
        return None

    def price_curves(self, power: float) -> list[PriceCurve]:
        d = self._spans.critical_value
        if self.is_standard():
            return [price_curve(Rule.standard(self._spans.problem), d, power)]
        return [price_curve(self._spans.rule_at(rho), d, power) for rho in _TYPICAL_RHO]


class _Stretch(NamedTuple):
    """A range of ρ over which the rules are interpolated."""

    high: float  # ρ; it starts where the last ends
    cubics: Array  # [piece, b0 b1 s0 s1 s2, power], as csrc/simd/own_rules.hpp has them


class _Spans:
    """The spans of one table, which are built as they are needed. With no `max_loss` they are
    standard.

    There is no lock. At worst two threads both build one span, with the same result.
    """

    def __init__(self, df: float, confidence: float, lam: float, max_loss: float | None) -> None:
        """Lay out the spans, with none of them built."""
        self.problem = Problem.contrast(0, df=df, confidence=confidence)
        self.critical_value = self.problem.critical_value
        self.knots = knot_positions(self.problem, None, None, is_capped=True)
        self._settings = _core.TableSettings(df, confidence, lam, max_loss or 0, NO_CORRELATION)
        self._end_rules: dict[float, _core.Rule] = {}  # by ρ, for the neighbouring spans to use
        # Each span is under the ρ at its start. One that is not built has one stretch with no
        # cubics.
        self.spans = {low: [_Stretch(high, np.empty(0))] for low, high in itertools.pairwise(_ENDS)}
        self.edition = object()  # This is replaced whenever a span is built.
        self.in_core: tuple[object, Any] = None, None  # An edition, and what `core_table` returns.
        if max_loss is None:
            cubics = _core.standard_cubics(len(self.knots) - 1, self.critical_value)
            self.spans = {NO_CORRELATION: [_Stretch(LARGEST_LOADING, cubics)]}

    def stretches(self) -> list[_Stretch]:
        """Return all the stretches in order, from NO_CORRELATION up."""
        return [stretch for span in list(self.spans.values()) for stretch in span]

    def build(self, starts: Iterable[float] | None = None) -> None:
        """Build the spans that start at those values of ρ, or all of them, unless they are built
        already.
        """
        wanted = [
            (low, self.spans[low][-1].high)
            for low in sorted(self.spans if starts is None else starts)
            if not self.spans[low][0].cubics.size
        ]
        if not wanted:
            return
        ends = {rho for span in wanted for rho in span}
        known = {rho: self._end_rules[rho] for rho in ends if rho in self._end_rules}
        listener = counting_progress("building the table of rules: part", len(ends) + len(wanted))
        built, end_rules = _core.build_spans(self._settings, wanted, known, listener)
        self._end_rules.update(end_rules)
        for (low, _), stretches in zip(wanted, built, strict=True):
            self.spans[low] = [_Stretch(*stretch) for stretch in stretches]
        self.edition = object()

    def rule_at(self, rho: float) -> Rule:
        """Return the rule that the table would have if a span ended at that ρ."""
        problem = Problem.contrast(rho, df=self.problem.df, confidence=self.problem.confidence)
        return Rule._of(problem, _core.end_rule(self._settings, rho).rule)


_shared_spans = functools.lru_cache(maxsize=16)(_Spans)


def _warn_of_impossible_rows(low: Array, values: Any, sigma: Any, spread: Array) -> None:
    """Warn of rows whose intervals are NaN although all their inputs are finite."""
    batch = low.shape[:-1]
    is_finite = np.isfinite(values).all(axis=-1) & np.isfinite(sigma)
    is_finite &= np.isfinite(spread).reshape(*batch, -1).all(axis=-1)
    if (rows := np.flatnonzero(is_finite & np.isnan(low).any(axis=-1))).size:
        warn(
            f"{rows.size:,} of the {math.prod(batch):,} rows got NaNs, the first in row {rows[0]} "
            "(counting from 0): the covariance is impossible, being asymmetric or giving a "
            "negative variance, or a standard error is negative, or a target has no variance"
        )


def _edges(stretches: list[_Stretch]) -> list[float]:
    return [NO_CORRELATION, *(stretch.high for stretch in stretches)]
