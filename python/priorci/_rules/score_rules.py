"""Rules for proportions and counts, with the score statistic in the place of T.

The smoothed fit chooses the rules, as any estimates would. The ends are then the values of each
target at which its score statistic meets the rule's edge (docs/method/counts.md).
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from .. import _core
from .._checks import Array
from .._design.likelihoods import Likelihood, Smoothed, likelihood_record, restored_likelihood
from .._design.observed import Observed
from .._optimize.tuning import Tuning
from .._question.question import Question
from .._storage.formats import Record
from .arrays import Arrays
from .own_rules import OwnRules
from .rule_set import RuleSet

_STANDARD_ENDS = {"low": "standard_low", "high": "standard_high"}
_STORED = (
    "estimate",
    "low",
    "high",
    "standard_low",
    "standard_high",
    "smoothed",
    "se",
    "statistic",
    "rho",
    "sigma",
)


class ScoreArrays(Arrays):
    """A result's arrays, with the likelihood that gives its statistic for any null.

    The estimates are the maximum-likelihood ones. "smoothed", "se", "rho" and "statistic" are the
    smoothed fit's.
    """

    __slots__ = ("_last", "likelihood", "targets")

    def __init__(self, arrays: dict[str, Array], likelihood: Likelihood, targets: Array) -> None:
        super().__init__(functools.partial(midpoint_or_half_width, arrays))
        self.update(arrays)
        self.likelihood = likelihood
        self.targets = targets
        self._last: list[Any] = [None]  # A report asks for the new and the standard p-values.

    def standard(self) -> ScoreArrays:
        """Return the same, with the standard ends in the place of the new ones."""
        arrays = {name: self[_STANDARD_ENDS.get(name, name)] for name in _STORED}
        other = ScoreArrays(arrays, self.likelihood, self.targets)
        other._last = self._last
        return other

    def statistics(self, null: Array) -> tuple[Array, Array, Array]:
        """Return the score statistic for each null, the belief's statistic there, and ρ."""
        key = (null.shape, null.item()) if null.size == 1 else None
        last = self._last[0]
        if key and last and last[0] == key:
            return cast("tuple[Array, Array, Array]", last[1])
        smoothed = Smoothed(*self.several("smoothed", "se", "statistic", "rho"))
        shape = np.broadcast_shapes(null.shape, smoothed.se.shape)
        # The likelihood takes whole sets of intervals, so any axis that the nulls stretch goes
        # first.
        sizes = (1,) * (len(shape) - smoothed.se.ndim) + smoothed.se.shape
        order = np.argsort([size > 1 for size in sizes], kind="stable")
        nulls = np.broadcast_to(null, shape).transpose(order)
        z = self.likelihood.statistics(
            self.targets, smoothed, nulls.reshape(-1 if nulls.size else 0, *smoothed.se.shape)
        )
        z = z.reshape(nulls.shape).transpose(np.argsort(order))
        with np.errstate(invalid="ignore"):  # An infinite statistic needs no x.
            x = smoothed.statistic + smoothed.rho * (z - (smoothed.estimate - null) / smoothed.se)
        found = z, np.where(np.isinf(z), 0, x), np.broadcast_to(smoothed.rho, shape)
        self._last[0] = key, found
        return found


def midpoint_or_half_width(arrays: dict[str, Array], name: str) -> Array:
    """Return "half_width" or "center". The whole line has the smoothed estimate for its center."""
    if name == "half_width":
        return (arrays["high"] - arrays["low"]) / 2
    if name != "center":
        raise KeyError(name)
    with np.errstate(invalid="ignore"):
        center = (arrays["low"] + arrays["high"]) / 2
    return np.where(np.isnan(center), arrays.get("smoothed", np.nan), center)


class Scored(RuleSet):
    """What a kind of rules does differently when its statistic is the score statistic."""

    def scored(
        self,
        question: Question,
        smoothed: Smoothed,
        sigma: Array,
        likelihood: Likelihood,
        native: _core.Plan,
    ) -> ScoreArrays:
        """Return the intervals. `native` is the core's form of these rules."""
        ends = likelihood.intervals(
            question.targets, smoothed, native, np.array(self.critical_values)
        )
        arrays = dict(zip(_STORED, [*ends, *smoothed, sigma], strict=True))
        return ScoreArrays(arrays, likelihood, question.targets)

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        return _scores(arrays).standard()

    def observed_ratio(self, arrays: Arrays) -> Array:
        """Return the geometric mean of the squared ratios of widths, over the finite intervals."""
        new = arrays["half_width"]
        is_counted = ~np.isinf(new)
        logs = np.log(
            np.where(is_counted, new, 1)
            / np.where(is_counted, self.standard_arrays(arrays)["half_width"], 1)
        )
        return np.asarray(np.exp(2 * logs.sum(axis=-1) / is_counted.sum(axis=-1).clip(1)))

    def _statistics(self, arrays: Arrays, null: Array) -> Sequence[Array]:
        return _scores(arrays).statistics(null)

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return the p-values. In any gap of the accepted values, the p-value is α."""
        p = super().p_values(arrays, null, question)
        is_inside = (arrays["low"] <= null) & (null <= arrays["high"])
        return np.asarray(np.maximum(p, 1 - self.confidence, out=p, where=is_inside))

    def pickled(self, arrays: Arrays) -> Record:
        scores = _scores(arrays)
        is_batch = arrays["low"].ndim > 1
        return super().pickled(arrays) | {
            "arrays": {
                name: arrays[name] if is_batch else arrays[name].tolist() for name in _STORED
            },
            "likelihood": likelihood_record(scores.likelihood, as_lists=not is_batch),
            "targets": scores.targets.tolist(),
        }

    @classmethod
    def unpickled(cls, record: Record) -> tuple[RuleSet, Arrays]:
        rules, arrays = super().unpickled(record)
        stored = {name: arrays[name] for name in _STORED}
        return rules, ScoreArrays(
            stored, restored_likelihood(record["likelihood"]), np.array(record["targets"])
        )


def _scores(arrays: Arrays) -> ScoreArrays:
    assert isinstance(arrays, ScoreArrays)
    return arrays


@dataclass(frozen=True, kw_only=True, eq=False)
class ScoreRules(Scored, OwnRules):
    """Each interval of one experiment has a capped rule of its own, and a score statistic."""

    # As a question has them. A result needs its own, since those of its plan are only expected.
    directions: list[list[float]] = dataclasses.field(default_factory=list)

    @classmethod
    def choose(cls, question: Question, tuning: Tuning) -> OwnRules:
        return cast("OwnRules", super().choose(question, tuning).for_question(question))

    def for_question(self, question: Question) -> ScoreRules:
        directions = question.reduction.directions.tolist() if question.simultaneous else []
        return dataclasses.replace(self, directions=directions)

    def apply(self, question: Question, observed: Observed) -> Arrays:
        assert observed.likelihood is not None
        wald = super().apply(question, observed)
        statistic, estimate, se, rho = wald.several("statistic", "estimate", "se", "rho")
        smoothed = Smoothed(estimate, se, statistic, rho)
        return self.scored(
            question, smoothed, wald["sigma"], observed.likelihood, self._native(question)
        )

    def _directions(self, question: Question | None) -> Array:
        return np.array(self.directions)

    def pickled(self, arrays: Arrays) -> Record:
        return super().pickled(arrays) | {
            "kind": "score rules",
            "more": {"directions": self.directions},
        }
