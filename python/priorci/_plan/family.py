"""A capped rule for each estimate of a family, by its correlation ρ with the belief."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from .. import _core, _status
from .._optimize.finding import find_rule
from .._optimize.options import LARGEST_LOADING
from .._optimize.tuning import Tuning
from .._rules.price import far_ratio
from .._rules.problem import Problem, at_critical_value, level_of
from .._rules.rule_data import RuleData
from .family_level import with_credit

# A family's *reach* is the farthest that an end of an interval gets from its estimate, as a
# multiple of the rules' critical value. The smaller the reach that is assumed, the lower the rules'
# level may be (docs/method.md, "A family"). But the rules that result must then stay within it.
_FIRST_REACH = 1.15  # about what most families need
_HARMLESS = 3e-4  # two reaches are as good if their critical values differ by less than this share
_SPARES = (0.06, 0.02, 0.002)  # the first that is harmless is added, so that all the rules fit

_LEAST_CAP = 1e-3  # a rule with a smaller cap gains too little to pay for the family's level
_NEAR = 0.25  # in atanh ρ: a rule for a ρ this close is a better start than none
_UNDER_ONE = 1 - 1e-9  # stands for a ρ of 1, which no Problem has


class Family(NamedTuple):
    rho: tuple[float, ...]  # each estimate's, sorted
    df: float
    confidence: float
    critical_value: float  # of the standard intervals
    is_joint: bool  # whether the confidence is for them all together


@functools.lru_cache(maxsize=16)
def rules_for(family: Family, lam: float, max_loss: float) -> dict[float, RuleData]:
    """By ρ. They are the standard rules if, on the whole, the belief would gain nothing."""
    useful = sorted({rho for rho in family.rho if 0 < rho <= LARGEST_LOADING}, reverse=True)
    if useful and family.is_joint:
        found = _joint_rules(useful, family, lam, max_loss)
    else:
        found = _rules(useful, family.df, family.confidence, Tuning(lam, max_loss))
    if not found:
        return standard_rules(family)
    first = found[useful[0]]
    gains = {rho: math.log(rule.ratio(0.0)) for rho, rule in found.items()}
    mean_gain = math.fsum(gains.get(rho, 0) for rho in family.rho) / len(family.rho)
    if far_ratio(first, family.critical_value) * math.exp(mean_gain) >= 1:
        return standard_rules(family)
    level = first.problem.confidence, first.problem.critical_value
    return {rho: found.get(rho) or _flat(rho, family.df, *level) for rho in set(family.rho)}


def standard_rules(family: Family) -> dict[float, RuleData]:
    level = family.confidence, family.critical_value
    return {rho: _flat(rho, family.df, *level) for rho in set(family.rho)}


def capped_rule(
    rho: float, df: float, confidence: float, tuning: Tuning, like: RuleData | None = None
) -> RuleData:
    problem = Problem.contrast(rho, df=df, confidence=confidence)
    if like is not None and abs(math.atanh(rho) - math.atanh(like.problem.loadings[0])) < _NEAR:
        try:
            return find_rule(problem, tuning, method="slsqp", like=like)[0]
        except _core.ConvergenceError:
            pass  # the usual start has been tried on far more problems
    return find_rule(problem, tuning, method="slsqp")[0]


def _joint_rules(
    useful: Sequence[float], family: Family, lam: float, max_loss: float
) -> dict[float, RuleData]:
    """There are none if the level that the family needs would alone cost all of `max_loss`."""

    @functools.cache
    def critical_value(reach: float) -> float:
        return with_credit(len(family.rho), family.df, family.confidence, reach)

    def is_harmless(low: float, high: float) -> bool:
        return critical_value(high) <= (1 + _HARMLESS) * critical_value(low)

    def attempt(rho: Sequence[float], reach: float) -> tuple[dict[float, RuleData], float]:
        """The rules if that reach is assumed, and the reach that they turn out to have."""
        d = critical_value(reach)
        cap = (1 + max_loss) * (family.critical_value / d) ** 2 - 1
        if cap < _LEAST_CAP:
            return {}, 1.0
        rules = _rules(rho, family.df, level_of(d, family.df), Tuning(lam, cap))
        return rules, max(rule.native.farthest_end() for rule in rules.values()) / d

    # Assuming a larger reach leaves a smaller cap, and so gives rules that reach less far. The best
    # therefore lies between the reach assumed and the reach found. While that is narrowed down, the
    # largest ρ stands for all the others, as its rule usually reaches farthest.
    low, high, reach = 1.0, math.inf, _FIRST_REACH
    while high == math.inf or not is_harmless(low, high):
        ends = reach, attempt(useful[:1], reach)[1]
        low, high = max(low, min(ends)), min(high, max(ends))
        reach = (low + high) / 2
    while True:
        spare = next((more for more in _SPARES if is_harmless(high, high + more)), _SPARES[-1])
        reach = math.ceil(1000 * (high + spare)) / 1000  # so that rounding cannot move it
        rules, high = attempt(useful, reach)
        if high <= reach:
            return rules


def _rules(
    rho: Sequence[float], df: float, confidence: float, tuning: Tuning
) -> dict[float, RuleData]:
    """In order, each search starting from the last rule."""
    rules: dict[float, RuleData] = {}
    last = None
    for value in rho:
        _status.report(f"finding rule {len(rules) + 1} of {len(rho)}")
        rules[value] = last = capped_rule(value, df, confidence, tuning, last)
    return rules


def _flat(rho: float, df: float, confidence: float, d: float) -> RuleData:
    problem = Problem.contrast(min(rho, _UNDER_ONE), df=df, confidence=confidence)
    return RuleData.standard(at_critical_value(problem, d))
