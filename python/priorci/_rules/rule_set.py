"""What the kinds of rule have in common, and their price against the standard intervals.

No figure of a price is computed until it is read.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices, Simultaneous
from .._design.observed import Observed
from .._optimize.extremes import max_volume, saving_curve
from .._optimize.tuning import Tuning
from .._question.question import Question
from .._runtime import remembered, report_progress
from .._storage.formats import Record, restored_df, stored_df
from . import p_values
from .arrays import FLAGS, Arrays
from .rule import Rule

_CURVE_POINTS = 120
_SETTLED = 0.005  # a plot ends where a ratio's distance from its limit is under this share
# The least power is sought on a grid of γ that is closer near 0, and then twice between the points
# beside its least. That places γ within about 0.01, where the power is flat to five digits.
_POWER_GRID = np.linspace(-1, 1, 61) * np.abs(np.linspace(-1, 1, 61))
_REFINEMENTS = 2
_REFINED_POINTS = 13
_MOST_CURVES = 4  # more would hide one another
_AMPLE_DF = 100  # from here, more runs add too few df to matter


class WidthPrice(NamedTuple):
    """The squared expected width, over the standard intervals'."""

    at_zero: float  # if the belief is right; NaN if each row of a batch has its own
    worst: float
    worst_gamma: float
    costly: tuple[float, float] | None = None  # the γ at which a cap is over half used
    far: float = 1.0  # when the data refute the belief


class PowerPrice(NamedTuple):
    """A figure for the power, if the belief is right and at the worst γ."""

    at_zero: float
    worst: float


class PriceCurve(NamedTuple):
    """One rule's squared width and power, against γ, for a plot."""

    gamma: Array
    squared_width: Array
    power: Array | None  # at γ and at −γ, against a positive effect; None for the cube


@dataclass(frozen=True, kw_only=True, eq=False)
class RuleSet(ABC):
    """An analysis's rules: `OneRule`, `OwnRules`, `RhoTable` or `ScaledRules`."""

    rules: tuple[Rule, ...]  # one for each interval, or none if every row of a batch has its own
    critical_values: tuple[float, ...]  # of each standard interval
    confidence: float
    df: float
    simultaneous: Simultaneous
    lam: float | None = None
    max_loss: float | None = None  # of capped rules
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    # What a result has for each interval, beside its estimate and its ends.
    columns: ClassVar[tuple[str, ...]] = ("se", "rho", "statistic")

    @classmethod
    @abstractmethod
    def choose(cls, question: Question, tuning: Tuning) -> RuleSet:
        """Return the rules for that question and tuning."""

    @classmethod
    @abstractmethod
    def restored(
        cls, question: Question, tuning: Tuning, rules: tuple[Rule, ...], record: Record
    ) -> RuleSet:
        """Return a stored plan's rules, once they are shown to fit its question."""

    @abstractmethod
    def apply(self, question: Question, observed: Observed) -> Arrays:
        """Return the intervals for those estimates."""

    @abstractmethod
    def export(self, question: Question, is_log: bool = False, names: Sequence[str] = ()) -> bytes:
        """Return the whole plan as the core reads it.

        `names` are the coefficients' and then the intervals'.
        """

    @staticmethod
    def _fields(question: Question, tuning: Tuning) -> dict[str, Any]:
        """Return the fields that sets of capped rules take from the question and the tuning."""
        lam, max_loss = (None, None) if tuning.is_standard else tuning.for_own_rules()
        return {
            "confidence": question.confidence,
            "df": question.df,
            "simultaneous": question.simultaneous,
            "lam": lam,
            "max_loss": max_loss,
        }

    @property
    def rule(self) -> Rule | None:
        """The rule that makes all the intervals, from one statistic, if there is one."""
        return None

    @property
    def dfs(self) -> tuple[float, ...]:
        """Each interval's degrees of freedom."""
        return (self.df,) * len(self.critical_values)

    @property
    def reference_critical_values(self) -> tuple[float, ...]:
        """The standard critical values on the rules' own df.

        Gains and costs are stated against these.
        """
        return self.critical_values

    @property
    def counts_runs(self) -> bool:
        """Whether there are so many df that a ratio of squared widths is also a ratio of runs."""
        return self.df >= _AMPLE_DF

    def for_question(self, question: Question) -> RuleSet:
        """Return the same rules for another question, which `needs_the_rules_of` this one's."""
        return self

    def complete(self) -> None:
        """Find any rules that were left until they are needed."""
        return

    def standard(self) -> RuleSet:
        """Return the standard intervals' rules for the same question."""
        flat = {
            (rule._native, d): Rule.standard(rule.problem._at_critical_value(d))
            for rule, d, _ in self.distinct()
        }
        rules = tuple(
            flat[rule._native, d]
            for rule, d in zip(self.rules, self.reference_critical_values, strict=True)
        )
        return dataclasses.replace(self, rules=rules, lam=None, max_loss=None)

    def is_standard(self) -> bool:
        return all(rule._is_standard() for rule, _, _ in self.distinct())

    @remembered
    def distinct(self) -> list[tuple[Rule, float, int]]:
        """Return each distinct rule with its reference critical value, and how many intervals have
        that pair.
        """
        rules = {rule._native: rule for rule in self.rules}
        counts = Counter(
            zip((r._native for r in self.rules), self.reference_critical_values, strict=False)
        )
        return [(rules[native], d, count) for (native, d), count in counts.items()]

    def numbered(self) -> tuple[list[Rule], list[int]]:
        """Return each distinct rule once, and each interval's position among them, as files hold
        them.
        """
        rules = {rule._native: rule for rule in self.rules}
        places = {native: place for place, native in enumerate(rules)}
        return list(rules.values()), [places[rule._native] for rule in self.rules]

    @remembered
    def contrast_rules(self) -> list[_core.Rule]:
        """Return each interval's rule as the core's rule for one contrast."""
        return [rule._native for rule in self.rules]

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        """Return the standard intervals for the same estimates and errors."""

        def compute(name: str) -> Array:
            if name not in ("low", "high", "half_width"):
                return arrays["estimate" if name == "center" else name]
            half_width: Array = arrays["se"] * np.array(self.critical_values)
            if name == "half_width":
                return half_width
            return arrays["estimate"] + (half_width if name == "high" else -half_width)

        return Arrays(compute)

    def observed_ratio(self, arrays: Arrays) -> Array:
        """Return the squared ratio of new to standard width, as each experiment's
        geometric mean.
        """
        widths = arrays["half_width"] / (arrays["se"] * np.array(self.critical_values))
        return np.asarray(np.exp(2 * np.log(widths).mean(axis=-1)))

    def why_no_p_value(self, question: Question | None) -> str | None:
        """Return the reason why these intervals have no p-values, or None if they have.

        A standard family needs the question for its correlations, which an old pickle lacks.
        """
        is_family = self.simultaneous and len(self.critical_values) > 1
        if question is None and is_family and self.is_standard():
            return "this result was pickled by an earlier priorci, without its correlations"
        return None

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return two-sided p-values for `null`, which is on the scale of the estimates."""
        t, x, rho = self._statistics(arrays, null)
        count = len(self.critical_values)
        if count == 1:
            # Several nulls may have stretched the last axis, so the interval gets a new one.
            shares = self._shares(t[..., None], x[..., None], rho[..., None], [0])[..., 0]
            return self._individual_p_values(shares)
        if not self.simultaneous:
            return self._individual_p_values(self._shares(t, x, rho, range(count)))
        p = np.full(t.shape, np.nan)
        for members in question.families if question else [np.arange(count)]:
            p[..., members] = self._family_p_values(t, x, rho, members, question)
        return p

    def _statistics(self, arrays: Arrays, null: Array) -> Sequence[Array]:
        """Return the statistic for each null, the belief's statistic and ρ, all of one shape."""
        x, estimate, se, rho = arrays.several("statistic", "estimate", "se", "rho")
        return np.broadcast_arrays((estimate - null) / se, x, rho)

    def _individual_p_values(self, shares: Array) -> Array:
        """Return min(1, α × share), in the shares' own memory, which matters for a large batch."""
        shares *= 1 - self.confidence
        return np.asarray(np.minimum(shares, 1, out=shares))

    def _family_p_values(
        self, t: Array, x: Array, rho: Array, members: Indices, question: Question | None
    ) -> Array:
        """Return the adjusted p-values of the intervals in one simultaneous family."""
        rules = [self.rules[k] for k in members]
        if len(members) > 1 and all(rule._is_standard() for rule in set(rules)):
            return self._single_step(t, members, self._directions(question)[members])
        return p_values.of_family(self._shares(t, x, rho, members), rules, self.confidence)

    def _single_step(self, t: Array, members: Indices, directions: Array) -> Array:
        """Return the adjusted p-values of one family of standard intervals."""
        df = min(self.dfs[k] for k in members)
        d = self.critical_values[members[0]]
        return p_values.single_step(t[..., members], directions, df, self.confidence, d, df)

    @property
    def _takes_least_df(self) -> bool:
        """Whether each interval is on the least df of its family."""
        return bool(self.simultaneous)

    def _directions(self, question: Question | None) -> Array:
        """Return unit vectors, one for each estimate, whose inner products are their
        correlations.
        """
        assert question is not None
        return question.reduction.directions

    def _shares(self, t: Array, x: Array, rho: Array, members: Sequence[int] | Indices) -> Array:
        """Return each unadjusted p-value divided by α, for the intervals in `members`.

        `t` is the statistic for the null, and `x` the belief's. The intervals are on their last
        axis.
        """
        scales = np.divide(self.critical_values, self.reference_critical_values)
        dfs = self.dfs
        shares = []
        least = min(dfs[k] for k in members)
        for k in members:
            rule = self.rules[k]
            df = least if self._takes_least_df else dfs[k]
            loading = float(rule.problem.loadings[0])
            statistic = -x[..., k] if loading < 0 else x[..., k]
            shares.append(
                _core.rule_shares(rule._native, abs(loading), scales[k], df, t[..., k], statistic)
            )
        return np.stack(shares, axis=-1)

    def f_statistic(self, question: Question, values: Any, sigma: float) -> float | None:
        """Return the belief's F for one experiment, or None if it is just the one x squared."""
        return question.f_statistic(values, sigma)

    def shared_statistic(self, arrays: Arrays) -> float | None:
        """Return one experiment's x if all its intervals have the same one, or else None."""
        return None

    def method(self) -> str:
        """Return the method's name, as JSON and CSV give it."""
        return "standard" if self.is_standard() else "own rules"

    def shortfall(self) -> float | None:
        """Return the least coverage if it is under the confidence, or else None."""
        return None

    def record(self) -> Record:
        """Return the rules as a saved plan holds them."""
        distinct, places = self.numbered()
        return {
            "distinct": [rule._record() for rule in distinct],
            "of_interval": places,
            "critical_values": list(self.critical_values),
            "table": None,
        }

    def pickled(self, arrays: Arrays) -> Record:
        """Return a result's rules and its numbers, so that no later rule or table can change them.

        One experiment's numbers are lists, which any version of NumPy can open.
        """
        is_batch = arrays["low"].ndim > 1
        return {
            "kind": "own rules",
            "rules": self.rules or None,
            "critical_values": self.critical_values,
            "confidence": self.confidence,
            "df": stored_df(self.df),
            "simultaneous": self.simultaneous,
            "lam": self.lam,
            "max_loss": self.max_loss,
            "arrays": {n: arrays[n] if is_batch else arrays[n].tolist() for n in (*FLAGS, "sigma")},
        }

    @classmethod
    def unpickled(cls, record: Record) -> tuple[RuleSet, Arrays]:
        """Return the rules and the arrays that `pickled` stored."""
        names = "critical_values", "confidence", "simultaneous", "lam", "max_loss"
        fields = {name: record[name] for name in names} | record.get("more", {})
        rules = cls(rules=record["rules"] or (), df=restored_df(record["df"]), **fields)
        stored = {name: np.asarray(values, float) for name, values in record["arrays"].items()}
        return rules, Arrays(stored.__getitem__)

    def power(self, k: int, effects: Array, gamma: Array) -> Array:
        """Return the chance that interval k excludes 0, for effects in its own standard errors."""
        return _core.power(self.contrast_rules()[k], effects, gamma)

    def largest_effect(self, errors: Array, power: float, at_worst: bool) -> float:
        """Return the smallest difference at which every interval, with those standard errors, has
        that power.
        """
        largest: dict[_core.Rule, float] = {}
        for rule, error in zip(self.contrast_rules(), errors.tolist(), strict=True):
            largest[rule] = max(error, largest.get(rule, 0))
        if at_worst:
            return worst_effect(list(largest), [1 / error for error in largest.values()], power)
        return max(effect_for(rule, 0, power) * error for rule, error in largest.items())

    def expected_half_widths(self, at_worst: bool = False) -> Array:
        """Return each expected half-width in true standard errors, if the belief is right or at its
        worst.
        """

        @functools.cache
        def half_width(rule: _core.Rule) -> float:
            if at_worst:
                return float(rule.s(rule.r)) * max(max_volume(rule, saving_curve(rule)).value, 1)
            return float(rule.s(rule.r)) * float(_core.scaled_volume(rule, 0.0))

        return mean_of_w(self.dfs) * list(map(half_width, self.contrast_rules()))

    @remembered
    def width_price(self) -> WidthPrice:
        """Return the squared expected width over the standard intervals', if the belief is right
        and at worst.
        """
        scales = [(rule, far_ratio(rule, d)) for rule, d, _ in self.distinct()]
        worst, gamma = max(
            (far * rule._worst_ratio().value, rule._worst_ratio().gamma) for rule, far in scales
        )
        costly = None
        if self.max_loss is not None:
            used = ((rule, far) for rule, far in scales if not rule._is_standard())
            spans = [
                span for rule, far in used if (span := rule._range_above((1 + worst) / 2 / far))
            ]
            costly = (float(np.min(spans)), float(np.max(spans))) if spans else None
        at_zero = self._geometric_mean([far * rule.sample_size_ratio(0) for rule, far in scales])
        return WidthPrice(at_zero, worst, gamma, costly, max(far for _, far in scales))

    def mean_width_price(self) -> WidthPrice:
        """Return the price in the mean width of an interval, which is what a report states."""
        return self.width_price()

    @remembered
    def power_where(self, standard_power: float) -> PowerPrice | None:
        """Return the power against the effect at which the standard interval has
        `standard_power`.
        """
        if_right = 0.0
        worst = 1.0
        for done, (rule, d, count) in enumerate(self.distinct()):
            report_progress(f"finding the power of rule {done + 1} of {len(self.distinct())}")
            effect = _core.standard_effect(rule.problem.df, d, standard_power)
            if_right += rule.power(effect) * count / len(self.rules)
            worst = min(worst, _least_power(rule, effect))
        return PowerPrice(if_right, worst)

    @remembered
    def power_ratios(self, power: float) -> PowerPrice | None:
        """Return the squared effect at which an interval has that power, over the standard
        interval's.
        """
        if self.is_standard():
            return PowerPrice(1.0, 1.0)
        df = self.rules[0].problem.df
        standard = {
            d: _core.standard_effect(df, d, power) for d in set(self.reference_critical_values)
        }
        natives = [rule._native for rule, _, _ in self.distinct()]
        units = [standard[d] for _, d, _ in self.distinct()]
        pairs = zip(natives, units, strict=True)
        if_right = [(effect_for(rule, 0, power) / unit) ** 2 for rule, unit in pairs]
        return PowerPrice(self._geometric_mean(if_right), worst_effect(natives, units, power) ** 2)

    @remembered
    def one_sided_error(self) -> float | None:
        """Return the largest chance that one end alone of an individual interval is wrong."""
        errors = (_core.max_one_sided_error(rule._native) for rule, _, _ in self.distinct())
        return max(errors, default=None)

    def price_curves(self, power: float) -> list[PriceCurve]:
        """Return the curves of all the rules, or of a few that span their range of ρ."""
        rules = sorted(self.distinct(), key=lambda item: item[0].problem.loadings[0])
        chosen = np.unique(np.linspace(0, len(rules) - 1, _MOST_CURVES).round().astype(int))
        return [price_curve(*rules[k][:2], power) for k in chosen]

    def _geometric_mean(self, ratios: Sequence[float]) -> float:
        """Return the geometric mean over the intervals, from a ratio for each item of
        `distinct()`.
        """
        if len(ratios) == 1:
            return ratios[0]
        logs = (
            n * math.log(ratio) for (_, _, n), ratio in zip(self.distinct(), ratios, strict=True)
        )
        return math.exp(math.fsum(logs) / len(self.rules))


def mean_of_w(dfs: Sequence[float]) -> Array:
    """Return the mean of W = σ̂/σ on each of those df."""
    from scipy import special

    return np.array(
        [1 if math.isinf(m) else special.poch(m / 2, 0.5) / math.sqrt(m / 2) for m in dfs]
    )


def far_ratio(rule: Rule, standard: float) -> float:
    """Return the squared ratio of widths when the data refute the belief.

    In a family it is over 1.
    """
    return (rule.problem.critical_value / standard) ** 2


def _least_power(rule: Rule, effect: float) -> float:
    """Return the rule's least power against that effect, over all γ."""
    gamma = _POWER_GRID * _farthest_gamma(rule)
    for _ in range(_REFINEMENTS):
        least = int(rule.power(effect, gamma).argmin())
        beside = gamma.take([least - 1, least + 1], mode="clip")
        gamma = np.linspace(beside[0], beside[1], _REFINED_POINTS)
    return float(rule.power(effect, gamma).min())


def _farthest_gamma(rule: Rule) -> float:
    """Return a γ past which the rule is nearly always at its limit, even with 1 df."""
    return 5 * rule.r + 5


def effect_for(rule: _core.Rule, gamma: float, power: float) -> float:
    """Return the effect, in standard errors, at which the rule has that power at that γ."""
    return float(_core.effect_for_power(rule, gamma, power))


def worst_effect(rules: Sequence[_core.Rule], units: Sequence[float], power: float) -> float:
    """Return the largest effect that any of the rules needs for that power, over all γ.

    Each rule's effect is divided by its item of `units`. A rule that cannot exceed the worst so far
    is quickly dismissed, so the likeliest ones are tried first.
    """
    effect, gamma = _core.worst_effect(rules[0], power, (0, 0))
    worst = effect / units[0]
    rest = list(zip(rules[1:], units[1:], strict=True))
    rest.sort(key=lambda pair: -effect_for(pair[0], gamma, power) / pair[1])
    for done, (rule, unit) in enumerate(rest):
        report_progress(f"finding the cost in power of rule {done + 2} of {len(rules)}")
        effect, gamma = _core.worst_effect(rule, power, (worst * unit, gamma))
        worst = effect / unit
    return worst


def price_curve(rule: Rule, standard: float, wanted: float) -> PriceCurve:
    """Return the rule's width and power, for γ from 0 to where its cost has all but ended."""
    r = rule.r
    far = far_ratio(rule, standard)
    gamma = np.linspace(0, _farthest_gamma(rule), 101)
    distance = np.abs(rule.sample_size_ratio(gamma) - 1)
    gamma = np.linspace(
        0, max(gamma[distance >= _SETTLED * distance.max()].max(), r), _CURVE_POINTS
    )
    power: Array | None = None
    if len(rule.problem.loadings) == 1:
        effect = _core.standard_effect(rule.problem.df, standard, wanted)
        power = rule.power(effect, np.array([gamma, -gamma]))
    return PriceCurve(gamma, far * rule.sample_size_ratio(gamma), power)
