"""Rules as a function of ρ, for a batch in which every row has its own.

The range of ρ is cut into *spans*. A rule is optimised at each end of a span, and the rules between
are interpolated as one *stretch*, or as several if the span has to be halved. A span is built when
a row first needs it, and what is built depends on the span alone. So neither the order of use nor
the other rows can change a result.

At the share t of the way along a stretch, b and s are interpolated linearly. That loses a little
coverage, about in proportion to t (1 − t). So s is widened in the same proportion, and the result
is checked at a few values of t for both the coverage and the cap. See docs/method.md, "A different
ρ in every row".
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
from .._runtime import report_progress, warn
from .._storage.formats import Record, exported_plan, pack_counts, pack_list, pack_reals
from .._storage.plans import checked_finite, require
from .arrays import MOST_COPIED, Arrays, applied
from .own_rules import capped_rule
from .problem import Problem, critical_value
from .rule import Rule
from .rule_set import PriceCurve, RuleSet, WidthPrice, price_curve

_STEP = 0.05  # in atanh ρ; most spans of this length need no halving
_MOST_HALVINGS = 6  # then the two optima differ in kind, and the rest gets the standard interval
# The ends' rules stay this far under the cap, or this share of it if that is less, which leaves
# room to widen the rules between them. It costs under 1e-3 of the gain.
_RESERVE = 5e-4
_RESERVED_SHARE = 0.01

_INNER_ENDS = np.tanh(np.arange(0, math.atanh(LARGEST_LOADING) - _STEP / 2, _STEP)[1:]).round(12)
_ENDS = [NO_CORRELATION, *_INNER_ENDS.tolist(), LARGEST_LOADING]

_CHECKED = (0.25, 0.5, 0.75)  # values of t
_SAFETY = 2  # the sag that is allowed for, over the largest measured, as it is not quite a parabola
_TOLERANCE = 4e-9  # of the curves of coverage and volume
_ALLOWANCE = 4e-8  # the coverage may dip by this: with the curves' error, within the promised 1e-7
_TRIAL = 1e-3  # a widening, over d, so small that its effect is linear, yet far above the tolerance
_PER_PANEL = 40  # values of γ at which the curves are compared, twice as many as define them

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
        values, sigma, spread, is_matrix = observed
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
        """Return each p-value divided by α, building any spans that those ρ need.

        This needs only the table, so it works for a pickled result that has no question.
        """
        if rho.size:  # an unpickled result has built no span yet
            least = np.fmin.reduce(rho, None)
            most = np.fmax.reduce(rho, None)
            spans = list(self._spans.spans.items())
            self._spans.build(low for low, span in spans if low <= most and span[-1].high >= least)
        table = _core.Plan(self._exported(self._any_question(), self._spans.stretches()))
        return _core.table_shares(table, t, x, rho)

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
        self.problem = Problem.contrast(0, df=df, confidence=confidence)
        self._lam = lam
        self._max_loss = max_loss
        self._rules: dict[float, Rule] = {}
        self.critical_value = self.problem.critical_value
        self.knots = knot_positions(self.problem, None, None, is_capped=True)
        # By the ρ at its start. A span that is not built yet has one stretch with no cubics.
        self.spans = {low: [_Stretch(high, np.empty(0))] for low, high in itertools.pairwise(_ENDS)}
        self.edition = object()  # a new one whenever a span is built
        if max_loss is None:
            self.spans = {NO_CORRELATION: [self._standard(LARGEST_LOADING)]}

    def stretches(self) -> list[_Stretch]:
        """Return all the stretches in order, from NO_CORRELATION up."""
        return [stretch for span in list(self.spans.values()) for stretch in span]

    def build(self, starts: Iterable[float] | None = None) -> None:
        """Build the spans that start at those values of ρ, or all of them, unless they are built
        already.
        """
        wanted = [
            low
            for low in (self.spans if starts is None else starts)
            if not self.spans[low][0].cubics.size
        ]
        for done, low in enumerate(wanted):
            report_progress(f"building the table of rules: span {done + 1} of {len(wanted)}")
            self.spans[low] = self._between(low, self.spans[low][-1].high, _MOST_HALVINGS)
            self.edition = object()

    def rule_at(self, rho: float) -> Rule:
        """Return the optimised rule for one end of a span.

        Starting from a neighbour's rule would save steps. But that can end at another local
        optimum, and so move an interval by 2% of its half-width from what earlier releases gave.
        """
        if rho not in self._rules:
            problem = self.problem
            cap = self._max_loss or 0
            tuning = Tuning(self._lam, cap - min(_RESERVE, _RESERVED_SHARE * cap))
            self._rules[rho] = capped_rule(
                rho if rho > NO_CORRELATION else 0, problem.df, problem.confidence, tuning
            )
        return self._rules[rho]

    def _between(self, low: float, high: float, halvings: int) -> list[_Stretch]:
        """Return the stretches from one ρ to another, halving the range up to that many times."""
        stretch = _interpolated(self.rule_at(low), self.rule_at(high), self._max_loss or 0)
        if stretch or not halvings:
            return [stretch or self._standard(high)]
        middle = (low + high) / 2
        return self._between(low, middle, halvings - 1) + self._between(middle, high, halvings - 1)

    def _standard(self, high: float) -> _Stretch:
        return _standard_stretch(high, len(self.knots) - 1, self.critical_value)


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


def _interpolated(first: Rule, last: Rule, max_loss: float) -> _Stretch | None:
    """Return the stretch between two rules, or None if no widening keeps both the coverage and the
    cap.
    """
    low, high = (float(end.problem.loadings[0]) for end in (first, last))
    (b0, s0), (b1, s1) = _cubics(first), _cubics(last)
    shape = _widening(first)
    ends = [first._native, last._native]
    knots = first._native.breaks
    df = first.problem.df
    confidence = first.problem.confidence
    problems = {
        t: Problem.contrast(low + t * (high - low), df=df, confidence=confidence) for t in _CHECKED
    }

    def rule_at(t: float, widening: float) -> Rule:
        b = b0 + t * (b1 - b0)
        s = s0 + t * (s1 - s0 + (1 - t) * widening * shape)
        return Rule._of(
            problems[t],
            _core.Rule(problems[t]._native, knots, b.ravel().tolist(), s.ravel().tolist()),
        )

    curves = [_excess(rule) for rule in (*ends, *(rule_at(t, 0)._native for t in _CHECKED))]
    gamma = _grid(curves)
    excess = np.array([curve.values(gamma) for curve in curves])
    lacking = _excess_sag(excess + _ALLOWANCE)
    widening = 0.0
    if (is_short := lacking > 0).any():
        # In the middle t (1 − t) is 1/4, and that rule's curve is the fourth.
        gain = _excess(rule_at(0.5, _TRIAL)._native).values(gamma) - excess[3]
        widening = float((lacking[is_short] * _TRIAL / 4 / gain[is_short].clip(1e-300)).max())
        if widening > max_loss:  # the widening alone would use up half of the cap
            return None

    rules = [rule_at(t, widening) for t in _CHECKED]
    curves = [_saving(rule) for rule in (*ends, *(inner._native for inner in rules))]
    gamma = _grid(curves)
    spare = np.sqrt(1 + max_loss) - 1
    lacking = _excess_sag(np.array([curve.values(gamma) for curve in curves]) + spare)
    is_kept = (lacking <= 0).all() and all(
        rule.min_coverage().value >= confidence - _ALLOWANCE
        and rule._worst_ratio().value <= 1 + max_loss
        for rule in rules
    )
    cubics = np.stack([b0, b1 - b0, s0, s1 - s0, widening * shape], axis=1)
    return _Stretch(high, cubics) if is_kept else None


def _standard_stretch(high: float, pieces: int, critical_value: float) -> _Stretch:
    cubics = np.zeros((pieces, 5, 4))
    cubics[:, 2, 0] = critical_value
    return _Stretch(high, cubics)


def _excess_sag(margins: Array) -> Array:
    """Return by how much a margin sags more than it has room to, at each γ.

    The rows of `margins` are its values at the two ends, A and B, and then at each of `_CHECKED`.
    Suppose that it sags below the straight line by c t (1 − t). Then (1 − t) A + t B − c t (1 − t)
    is never negative if and only if c ≤ (√A + √B)².
    """
    (first, last), t = margins[:2], np.array(_CHECKED)[:, None]
    sag = (((1 - t) * first + t * last - margins[2:]) / (t * (1 - t))).max(axis=0)
    result: Array = _SAFETY * sag - np.sqrt(margins[:2].clip(0)).sum(axis=0) ** 2
    return result


def _excess(rule: _core.Rule) -> _core.Curve:
    """Return the curve over γ of the rule's coverage less its confidence."""
    return _core.excess_curve(rule, _TOLERANCE, False, [])


def _saving(rule: _core.Rule) -> _core.Curve:
    """Return the curve over γ of 1 less the rule's scaled volume."""
    return _core.saving_curve(rule, _TOLERANCE, False, [])


def _grid(curves: Sequence[_core.Curve]) -> Array:
    """Return values of γ that resolve all those curves, and include their minima."""
    edges = np.unique(np.concatenate([curve.edges for curve in curves]))
    even = np.linspace(edges[:-1], edges[1:], _PER_PANEL, endpoint=False)
    return np.concatenate([even.ravel(), *(curve.minima()[0] for curve in curves)])


def _cubics(rule: Rule) -> tuple[Array, Array]:
    """Return the coefficients of b and of s, each as [piece, power]."""
    native = rule._native
    return np.reshape(native.b_coefficients, (-1, 4)), np.reshape(native.s_coefficients, (-1, 4))


def _widening(rule: Rule) -> Array:
    """Return the shape of the widening, as cubics.

    It is d, except on the last piece, where it falls to 0.
    """
    d = rule.problem.critical_value
    knots = rule._native.breaks
    shape = np.zeros((len(knots) - 1, 4))
    shape[:, 0] = d
    shape[-1, 1] = -d / (knots[-1] - knots[-2])
    return shape
