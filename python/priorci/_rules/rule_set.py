"""What the two kinds of rule set have in common, and their price against the standard intervals.

No figure of a price is computed until it is read.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._checks import Array, Simultaneous
from .._models.observed import Observed
from .._models.question import Question
from .._report.price import PowerPrice, PriceCurve, WidthPrice
from .._runtime import remembered, report_progress
from .._storage.formats import Record
from .arrays import Arrays
from .extremes import max_volume, saving_curve
from .rule import Rule

_T = TypeVar("_T")
_CURVE_POINTS = 120
_SETTLED = 0.005  # a plot ends where a ratio's distance from its limit is under this share
_MOST_CURVES = 4  # more would hide one another
_AMPLE_DF = 100  # from here, more runs add too few df to matter


@dataclass(frozen=True, kw_only=True, eq=False)
class RuleSet(ABC):
    """An analysis's rules: `OneRule` or `IntervalRules`."""

    critical_values: tuple[float, ...]  # of each standard interval
    confidence: float
    df: float
    simultaneous: Simultaneous
    lam: float | None = None
    max_loss: float | None = None  # of capped rules
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    @abstractmethod
    def rules(self) -> tuple[Rule, ...]:
        """One for each interval, or none if every row of a batch has its own."""

    @property
    @abstractmethod
    def rule(self) -> Rule | None:
        """The rule that makes all the intervals, from one statistic, if there is one."""

    @abstractmethod
    def reduced(self, arrays: Arrays, name: str) -> Array:
        """Return each interval's "se", its "rho", which is never negative, or its "statistic"."""

    @abstractmethod
    def apply(self, question: Question, observed: Observed) -> Arrays:
        """Return the intervals for those estimates."""

    @abstractmethod
    def export(self, question: Question, is_log: bool, names: Sequence[str]) -> bytes:
        """Return the whole plan as the core reads it.

        `names` are the coefficients' and then the intervals'.
        """

    @abstractmethod
    def for_question(self, question: Question) -> RuleSet:
        """Return the same rules for another question, which `needs_the_rules_of` this one's."""

    @abstractmethod
    def standard(self) -> RuleSet:
        """Return the standard intervals' rules for the same question."""

    @abstractmethod
    def is_standard(self) -> bool: ...

    @abstractmethod
    def standard_arrays(self, arrays: Arrays) -> Arrays:
        """Return the standard intervals for the same estimates and errors."""

    def observed_ratio(self, arrays: Arrays) -> Array:
        """Return each experiment's geometric mean of the squared ratios of new to standard width.

        It is over the finite intervals, and is NaN if they all are.
        """
        new, standard = arrays["half_width"], self.standard_arrays(arrays)["half_width"]
        is_counted = np.isfinite(new)
        logs = np.log(np.where(is_counted, new, 1) / np.where(is_counted, standard, 1))
        ratio = np.exp(2 * logs.sum(axis=-1) / is_counted.sum(axis=-1).clip(1))
        return np.where(np.isnan(new).all(axis=-1), np.nan, ratio)

    @abstractmethod
    def why_no_p_value(self, question: Question | None) -> str | None:
        """Return the reason why these intervals have no p-values, or None if they have."""

    @abstractmethod
    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return two-sided p-values for `null`, which is on the scale of the estimates."""

    @abstractmethod
    def statistic(self, arrays: Arrays) -> Array:
        """Return the belief's statistic, for each experiment if there is one `rule`."""

    @abstractmethod
    def method(self) -> str:
        """Return the method's name, as JSON and CSV give it."""

    @abstractmethod
    def record(self) -> Record:
        """Return the rules as a saved plan holds them."""

    @abstractmethod
    def pickled(self, arrays: Arrays) -> Record:
        """Return a result's rules and its numbers, so that no later method can change them."""

    @property
    def sure_cap(self) -> float | None:
        """The cap on the squared width, if it holds for every data set and not only on average."""
        return None

    @property
    def r(self) -> float | None:
        """The statistic from which the one rule gives the standard intervals, if there is one."""
        return self.rule.r if self.rule else None

    @property
    def are_fixed(self) -> bool:
        """Whether the rules are known, and do not wait for each row of a batch."""
        return True

    @property
    def has_one_rule(self) -> bool:
        return True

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

    @remembered
    def distinct(self) -> list[tuple[Rule, float, int]]:
        """Return each distinct rule, its reference critical value, and its count."""
        rules = {rule._native: rule for rule in self.rules}
        counts = Counter(
            zip((r._native for r in self.rules), self.reference_critical_values, strict=False)
        )
        return [(rules[native], d, count) for (native, d), count in counts.items()]

    @remembered
    def contrast_rules(self) -> list[_core.Rule]:
        """Return each interval's rule as the core's rule for one contrast."""
        return [rule._native for rule in self.rules]

    def costliest(self) -> list[tuple[Rule, float, int]]:
        """Return those items of `distinct()` among which the greatest cost must lie."""
        return self.distinct()

    def interval_dfs(self, arrays: Arrays) -> Array:
        """Return the df of each interval, which in some batches differ between the rows."""
        return arrays["df"] if "df" in arrays and not self.are_fixed else np.array(self.dfs, float)

    def f_statistic(self, question: Question, values: Any, sigma: float) -> float | None:
        """Return the belief's F for one experiment, or None if it is just the one x squared."""
        if question.root is None or (self.has_one_rule and len(question.restrictions) == 1):
            return None
        return question.f_statistic(values, sigma)

    def shared_statistic(self, arrays: Arrays) -> float | None:
        """Return one experiment's x if all its intervals have the same one, or else None."""
        return float(self.statistic(arrays)) if self.has_one_rule else None

    def shortfall(self) -> float | None:
        """Return the least coverage if it is under the confidence, or else None."""
        return None

    def power(self, k: int, effects: Array, gamma: Array) -> Array:
        """Return the chance that interval k excludes 0, for effects in its own standard errors."""
        return _core.power(self.contrast_rules()[k], effects, gamma)

    def largest_effect(self, errors: Array, power: float, at_worst: bool) -> float:
        """Return the smallest difference at which every interval has that power."""
        largest: dict[_core.Rule, float] = {}
        for rule, error in zip(self.contrast_rules(), errors.tolist(), strict=True):
            largest[rule] = max(error, largest.get(rule, 0))
        if at_worst:
            return worst_effect(list(largest), [1 / error for error in largest.values()], power)
        return max(effect_for(rule, 0, power) * error for rule, error in largest.items())

    def mean_scales(self) -> Array:
        """Return the mean of W = σ̂/σ on each interval's df."""
        from scipy import special

        return np.array(
            [1 if math.isinf(m) else special.poch(m / 2, 0.5) / math.sqrt(m / 2) for m in self.dfs]
        )

    def expected_half_widths(self, at_worst: bool = False) -> Array:
        """Return each expected half-width in standard errors, if right or at worst."""

        @functools.cache
        def half_width(rule: _core.Rule) -> float:
            if at_worst:
                return float(rule.s(rule.r)) * max(max_volume(rule, saving_curve(rule)).value, 1)
            return float(rule.s(rule.r)) * float(_core.scaled_volume(rule, 0.0))

        return self.mean_scales() * list(map(half_width, self.contrast_rules()))

    @remembered
    def width_price(self) -> WidthPrice:
        """Return the squared expected width over the standard one, if right and at worst."""
        if not self.rules:  # Each row of a batch has its own, so only the cap is known.
            return WidthPrice(
                1.0 if self.is_standard() else math.nan, 1 + (self.max_loss or 0), math.nan
            )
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
        """Return the power where the standard interval has `standard_power`."""
        if not self.rules:
            return None
        effects = self._standard_effects(standard_power)
        if_right = sum(rule.power(effects[d]) * count for rule, d, count in self.distinct())
        worst = min(_core.least_power(rule._native, effects[d]) for rule, d, _ in self.costliest())
        return PowerPrice(if_right / len(self.rules), worst)

    def _standard_effects(self, power: float) -> dict[float, float]:
        """Return the effect at which a standard interval has that power, by its critical value."""
        df = self.rules[0].problem.df
        return {d: _core.standard_effect(df, d, power) for d in set(self.reference_critical_values)}

    @remembered
    def power_ratios(self, power: float) -> PowerPrice | None:
        """Return the squared effect that has that power, over the standard interval's."""
        if not self.rules:
            return None
        if self.is_standard():
            return PowerPrice(1.0, 1.0)
        units = self._standard_effects(power)
        if_right = [
            (effect_for(r._native, 0, power) / units[d]) ** 2 for r, d, _ in self.distinct()
        ]
        natives, sizes = zip(
            *((rule._native, units[d]) for rule, d, _ in self.costliest()), strict=True
        )
        return PowerPrice(self._geometric_mean(if_right), worst_effect(natives, sizes, power) ** 2)

    @remembered
    def one_sided_error(self) -> float | None:
        """Return the largest chance that one end alone of an individual interval is wrong."""
        errors = (_core.max_one_sided_error(rule._native) for rule, _, _ in self.costliest())
        return max(errors, default=None)

    def price_curves(self, power: float) -> list[PriceCurve]:
        """Return the curves of all the rules, or of a few that span their range of ρ."""
        rules = sorted(self.distinct(), key=lambda item: item[0].problem.loadings[0])
        chosen = np.unique(np.linspace(0, len(rules) - 1, _MOST_CURVES).round().astype(int))
        return [price_curve(*rules[k][:2], power) for k in chosen]

    def mean_price_curves(self, power: float) -> list[PriceCurve]:
        """Return the curves for the mean width of an interval."""
        return self.price_curves(power)

    def _geometric_mean(self, ratios: Sequence[float]) -> float:
        """Return the geometric mean over the intervals of a ratio for each distinct rule."""
        if len(ratios) == 1:
            return ratios[0]
        logs = (
            n * math.log(ratio) for (_, _, n), ratio in zip(self.distinct(), ratios, strict=True)
        )
        return math.exp(math.fsum(logs) / len(self.rules))


def far_ratio(rule: Rule, standard: float) -> float:
    """Return the squared ratio of widths when the data refute the belief.

    In a family it is over 1.
    """
    return (rule.problem.critical_value / standard) ** 2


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


def numbered(items: Sequence[_T]) -> tuple[list[_T], list[int]]:
    """Return each distinct object once, and each item's position among them, as files hold them."""
    distinct = {id(item): item for item in items}
    places = {key: place for place, key in enumerate(distinct)}
    return list(distinct.values()), [places[id(item)] for item in items]
