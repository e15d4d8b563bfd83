"""A capped rule for each estimate of a family, by its correlation ρ with the belief."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core, _status
from .._models.belief import Belief
from .._optimize.arguments import LARGEST_LOADING
from .._optimize.finding import find_rule
from .._optimize.goals import Weighted
from .._report.records import Family, Level, TradeOff
from .._rules.problem import Problem, level_of
from .._rules.rule import Rule
from . import levels, standard
from .settings import Tuning

# How far the intervals reach, as a multiple of their critical value.
_USUAL_MULTIPLE = 1.15
_SPARES = (0.06, 0.02, 0.002)  # the first that is harmless is added, so that one pass is enough
_HARMLESS = 3e-4  # a share of the intervals' width, which is 0.001 of the gain
_LEAST_CAP = 1e-3  # a smaller one gains too little to pay for the level
_NEAR = 0.25  # in atanh ρ: a rule this close is a better start than none
_UNDER_ONE = 1 - 1e-9  # for a target that the belief fixes, as no Problem has a ρ of 1


@dataclass(frozen=True)
class Choice:
    family: Family
    rules: dict[float, Rule]  # by ρ


def choose(belief: Belief, df: float, tuning: Tuning) -> Choice:
    d = _core.critical_value(1, df, tuning.confidence)
    if tuning.simultaneous:
        d = standard.critical_value(belief.directions, df, tuning.confidence)
    return _chosen(tuple(sorted(belief.rho.tolist())), df, d, tuning)


def capped_rule(
    rho: float, df: float, confidence: float, goal: Weighted, like: Rule | None = None
) -> Rule:
    problem = Problem.contrast(rho, df=df, confidence=confidence)
    if like is not None and abs(math.atanh(rho) - math.atanh(like.problem.loadings[0])) < _NEAR:
        try:
            return find_rule(problem, goal, method="slsqp", like=like)[0]
        except _core.ConvergenceError:
            pass  # the usual start has been tried on far more problems
    return find_rule(problem, goal, method="slsqp")[0]


@functools.lru_cache(maxsize=16)
def _chosen(rho: tuple[float, ...], df: float, d: float, tuning: Tuning) -> Choice:
    useful = sorted({own for own in rho if 0 < own <= LARGEST_LOADING}, reverse=True)
    if not useful:
        found = {}
    elif tuning.simultaneous and len(rho) > 1:
        found = _joint_rules(useful, len(rho), df, d, tuning)
    else:
        found = _rules(useful, df, tuning.confidence, Weighted(tuning.lam, tuning.max_loss))
    if found:
        own = found[useful[0]].problem
        rules = {
            each: found.get(each) or _flat(each, df, own.confidence, own.critical_value)
            for each in set(rho)
        }
        far = (own.critical_value / d) ** 2
        trade_off = _trade_off([found.get(each) for each in rho], far, tuning)
    if not found or trade_off.at_zero >= 1:
        rules, far = {each: _flat(each, df, tuning.confidence, d) for each in set(rho)}, 1.0
        trade_off = _trade_off([None], far, tuning)
    family = Family(
        level=Level(confidence=tuning.confidence, df=df, critical_value=d),
        simultaneous=tuning.simultaneous,
        trade_off=trade_off,
        far_ratio=far,
    )
    return Choice(family, rules)


def _joint_rules(
    useful: Sequence[float], count: int, df: float, d: float, tuning: Tuning
) -> dict[float, Rule]:
    """There are none if the level that the family needs would alone cost all of `max_loss`."""

    def critical_value(multiple: float) -> float:
        return levels.with_credit(count, df, tuning.confidence, multiple)

    def is_harmless(low: float, high: float) -> bool:
        return critical_value(high) <= (1 + _HARMLESS) * critical_value(low)

    def attempt(rho: Sequence[float], multiple: float) -> tuple[dict[float, Rule], float]:
        """The rules for that multiple, and the multiple that they turn out to need."""
        own = critical_value(multiple)
        cap = (1 + tuning.max_loss) * (d / own) ** 2 - 1
        if cap < _LEAST_CAP:
            return {}, 1.0
        rules = _rules(rho, df, level_of(own, df), Weighted(tuning.lam, cap))
        return rules, max(rule._native.farthest_end() for rule in rules.values()) / own

    # A larger multiple leaves a smaller cap, and so rules that need less: the best lies between the
    # one tried and the one needed. The largest ρ usually reaches farthest, and stands for the rest.
    low, high, multiple = 1.0, math.inf, _USUAL_MULTIPLE
    while high == math.inf or not is_harmless(low, high):
        ends = multiple, attempt(useful[:1], multiple)[1]
        low, high = max(low, min(ends)), min(high, max(ends))
        multiple = (low + high) / 2
    while True:
        spare = next((own for own in _SPARES if is_harmless(high, high + own)), _SPARES[-1])
        multiple = math.ceil(1000 * (high + spare)) / 1000  # so that rounding cannot move it
        rules, high = attempt(useful, multiple)
        if high <= multiple:
            return rules


def _rules(rho: Sequence[float], df: float, confidence: float, goal: Weighted) -> dict[float, Rule]:
    """In order, each search starting from the last rule."""
    rules: dict[float, Rule] = {}
    last = None
    for own in rho:
        _status.report(f"finding rule {len(rules) + 1} of {len(rho)}")
        rules[own] = last = capped_rule(own, df, confidence, goal, last)
    return rules


def _flat(rho: float, df: float, confidence: float, d: float) -> Rule:
    problem = Problem.contrast(min(rho, _UNDER_ONE), df=df, confidence=confidence)
    return Rule.standard(problem._at(d))


def _trade_off(rules: Sequence[Rule | None], far: float, tuning: Tuning) -> TradeOff:
    """Against the standard intervals. None stands for a rule that ignores the belief."""
    used = {
        id(own): own._performance for own in rules if own and not own._performance.is_standard()
    }
    gains = {key: math.log(own.ratio(0.0)) for key, own in used.items()}
    worst, gamma = max((own.worst_ratio() for own in used.values()), default=(1.0, 0.0))
    half = (1 + far * worst) / 2 / far
    spans = np.array([span for own in used.values() if (span := own.range_above(half))])
    return TradeOff(
        at_zero=far * math.exp(math.fsum(gains.get(id(own), 0) for own in rules) / len(rules)),
        worst=far * worst,
        worst_gamma=gamma,
        is_standard=not used,
        lam=tuning.lam,
        max_loss=tuning.max_loss,
        costly=(float(spans.min()), float(spans.max())) if spans.size else None,
        r=None,
    )
