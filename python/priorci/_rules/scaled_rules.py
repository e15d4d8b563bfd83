"""Rules for estimated variances: those for σ known, each scaled to its standard interval's df."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.observed import Observed
from .._optimize.tuning import Tuning
from .._question.question import Question
from .._runtime import remembered
from .._storage.formats import Record
from .._storage.plans import checked_finite, require
from . import p_values, standard
from .arrays import Arrays
from .own_rules import OwnRules, flat_rule, standard_critical_value
from .rule import Rule
from .rule_set import RuleSet, effect_for, worst_effect

_LARGEST_EFFECT = 64.0  # in standard errors: with σ known, every power is 1 by then
_BISECTIONS = 50  # of that, to 1e-13


@dataclass(frozen=True, kw_only=True, eq=False)
class ScaledRules(RuleSet):
    """Each interval has its own df, and takes a rule for σ known with b and s multiplied by κ.

    The rules and their price are for σ known. `critical_values` are on the intervals' df, and `df`
    is the least of those.
    """

    known_values: tuple[float, ...]  # the standard critical values for σ known
    own_dfs: tuple[float, ...]
    directions: list[list[float]]  # as a question has them, since a plan's are only expected
    has_own_dfs: bool = False  # as for `Adjustment`

    @classmethod
    def choose(cls, question: Question, tuning: Tuning) -> ScaledRules:
        known = OwnRules.choose(dataclasses.replace(question, df=math.inf), tuning)
        return cls._from(known, question, tuning, _critical_values(question))

    @classmethod
    def restored(
        cls, question: Question, tuning: Tuning, rules: tuple[Rule, ...], record: Record
    ) -> ScaledRules:
        stored = record["critical_values"]
        is_near = np.allclose(stored, _critical_values(question), rtol=3 * standard.ERROR_BOUND)
        require(is_near, "its rules are not for its confidence")
        values = checked_finite(record["known_values"], "a critical value").tolist()
        known_question = dataclasses.replace(question, df=math.inf)
        known = OwnRules.restored(known_question, tuning, rules, {"critical_values": values})
        return cls._from(known, question, tuning, stored)

    @classmethod
    def _from(
        cls, known: OwnRules, question: Question, tuning: Tuning, critical_values: list[float]
    ) -> ScaledRules:
        """Return the scaled rules that the rules for σ known and those critical values make."""
        return cls(
            rules=known.rules,
            critical_values=tuple(critical_values),
            known_values=known.critical_values,
            own_dfs=tuple(question.dfs.tolist()),
            directions=question.reduction.directions.tolist() if question.simultaneous else [],
            has_own_dfs=question.adjustment is not None and question.adjustment.has_own_dfs,
            **cls._fields(question, tuning),
        )

    @property
    def dfs(self) -> tuple[float, ...]:
        return self.own_dfs

    @property
    def reference_critical_values(self) -> tuple[float, ...]:
        return self.known_values

    @property
    def scales(self) -> Array:
        """Each t critical value over the normal one (κ in docs/method/random_terms.md)."""
        return np.divide(self.critical_values, self.known_values)

    @property
    def counts_runs(self) -> bool:
        return False  # more runs in the same units would not shrink every error alike

    def apply(self, question: Question, observed: Observed) -> Arrays:
        """Return the intervals, by applying the rules for σ known to errors that are κ times as
        large.
        """
        assert question.root is not None
        scales = np.append(self.scales, np.ones(len(question.restrictions)))
        scaled = dataclasses.replace(question, df=math.inf, root=scales[:, None] * question.root)
        known = OwnRules(
            rules=self.rules,
            critical_values=self.known_values,
            confidence=self.confidence,
            df=math.inf,
            simultaneous=self.simultaneous,
        )
        arrays = known.apply(scaled, observed)
        arrays["se"] = arrays["se"] / self.scales
        return arrays

    def export(self, question: Question, is_log: bool = False, names: Any = ()) -> bytes:
        raise ValueError("rules that are scaled to estimated variances cannot be exported")

    def record(self) -> Record:
        return super().record() | {"known_values": list(self.known_values)}

    def pickled(self, arrays: Arrays) -> Record:
        names = "known_values", "own_dfs", "directions", "has_own_dfs"
        more = {name: getattr(self, name) for name in names}
        return super().pickled(arrays) | {"kind": "scaled rules", "more": more}

    def _directions(self, question: Question | None) -> Array:
        return np.array(self.directions)

    @property
    def _takes_least_df(self) -> bool:
        return bool(self.simultaneous) and not self.has_own_dfs

    def _single_step(self, t: Array, members: Indices, directions: Array) -> Array:
        """Return the adjusted p-values of a standard family, each on the df of its own interval."""
        if self._takes_least_df:
            return super()._single_step(t, members, directions)
        columns = [
            p_values.single_step(
                t[..., k],
                directions,
                self.dfs[k],
                self.confidence,
                self.critical_values[k],
                math.inf,
            )
            for k in members
        ]
        return np.stack(columns, axis=-1)

    def power(self, k: int, effects: Array, gamma: Array) -> Array:
        """Return the standard interval's power, plus what the rule would add to the same power with
        σ known.
        """
        from scipy import special

        d = self.critical_values[k]
        df = self.own_dfs[k]
        known = self.known_values[k]
        wanted = _core.power(flat_rule(0, df, self.confidence, d)._native, effects, 0 * gamma)

        def power_if_known(effect: Array) -> Any:
            return special.ndtr(effect - known) + special.ndtr(-effect - known)

        size = np.zeros(wanted.shape)
        for step in _LARGEST_EFFECT / 2 ** np.arange(1, _BISECTIONS):
            size += step * (power_if_known(size + step) < wanted)
        by_rule = _core.power(self.rules[k]._native, np.copysign(size, effects), gamma)
        result: Array = np.clip(wanted + by_rule - power_if_known(size), 0, 1)
        return result

    def largest_effect(self, errors: Array, power: float, at_worst: bool) -> float:
        intervals = zip(
            self.rules, self.known_values, self.own_dfs, self.critical_values, strict=True
        )
        return float(
            max(
                self._effect(*key, power, at_worst) * error
                for key, error in zip(intervals, errors, strict=True)
            )
        )

    @remembered
    def _effect(
        self, rule: Rule, known: float, df: float, d: float, power: float, at_worst: bool
    ) -> float:
        """Return the effect at which one interval has that power, by the approximation
        of `power`.
        """
        native = rule._native
        effect = worst_effect([native], [1], power) if at_worst else effect_for(native, 0, power)
        standard_power = flat_rule(0, math.inf, self.confidence, known).power(effect)
        return float(_core.standard_effect(df, d, standard_power))

    def expected_half_widths(self, at_worst: bool = False) -> Array:
        return super().expected_half_widths(at_worst) * self.scales


def _critical_values(question: Question) -> list[float]:
    """Return each standard critical value. In a family it is for the least df, or for each own."""
    assert question.adjustment is not None
    has_own_dfs = question.adjustment.has_own_dfs
    if question.df < 1:
        label = question.description.labels[int(question.dfs.argmin())]
        cause = (
            "too few runs for its variances" if has_own_dfs else "too few units of its random terms"
        )
        raise ValueError(
            f"the estimated variances leave {question.df:.2g} df for the interval {label!r}, but "
            f"it needs 1: the experiment has {cause}"
        )
    alone = ([k] for k in range(len(question.targets)))
    values = []
    for members in question.families if question.simultaneous else map(np.array, alone):
        dfs = question.dfs[members].tolist()
        if has_own_dfs and len(members) > 1:
            directions = question.reduction.directions[members]
            values += standard.critical_values_on(directions, dfs, question.confidence)
        else:
            values += [standard_critical_value(question, members, min(dfs))] * len(members)
    return values
