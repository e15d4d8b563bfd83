"""The rules of an analysis, however many there are, and the standard intervals they replace."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._question.question import Simultaneous
from .problem import at_critical_value
from .rule_data import RuleData


@dataclass(frozen=True, kw_only=True, eq=False)
class RuleSet:
    each: tuple[RuleData, ...]  # one for each interval, or none if every row of a batch has its own
    critical_values: tuple[float, ...]  # of each standard interval
    confidence: float
    df: float
    simultaneous: Simultaneous
    is_one: bool = False  # one rule makes all the intervals, from one statistic
    lam: float | None = None
    max_loss: float | None = None  # of capped rules
    found: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

    @classmethod
    def of_one(cls, rule: RuleData) -> RuleSet:
        problem, tuning, count = rule.problem, rule.diagnostics, len(rule.problem.loadings)
        return cls(
            each=(rule,) * count,
            critical_values=(problem.critical_value,) * count,
            confidence=problem.confidence,
            df=problem.df,
            simultaneous=count > 1,
            is_one=True,
            lam=tuning.lam if tuning else None,
            max_loss=tuning.max_loss if tuning else None,
        )

    def distinct(self) -> Counter[tuple[RuleData, float]]:
        """Each rule with its standard critical value, and how many intervals have that pair."""
        return Counter(zip(self.each, self.critical_values, strict=False))

    def numbered(self) -> tuple[list[RuleData], list[int]]:
        """Each rule once, and each interval's position among those, as files hold them."""
        places = {rule: place for place, rule in enumerate(dict.fromkeys(self.each))}
        return list(places), [places[rule] for rule in self.each]

    def is_standard(self) -> bool:
        if not self.each:
            return self.max_loss is None
        return all(rule.is_standard() for rule, _ in self.distinct())

    def standard(self) -> RuleSet:
        flat = {
            (rule, d): RuleData.standard(at_critical_value(rule.problem, d))
            for rule, d in self.distinct()
        }
        each = tuple(flat[pair] for pair in zip(self.each, self.critical_values, strict=False))
        return dataclasses.replace(self, each=each, lam=None, max_loss=None)
