"""What rules gain and cost against the standard intervals, in width and in power.

Each figure is a ratio of the runs that are needed. None is computed until it is asked for.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from .. import _core, _status
from .._checks import Array
from .._report.records import USUAL_POWER, Level, PowerPrice, Price, PriceCurve, WidthPrice
from .problem import native_problem
from .rule_data import RuleData, found_once
from .rule_set import RuleSet

_CURVE_POINTS = 120
_SETTLED = 0.005  # a plot ends where a ratio's distance from its limit is under this share


def price_of(rules: RuleSet) -> Price:
    differ = len(set(rules.critical_values)) > 1
    return Price(
        level=Level(
            confidence=rules.confidence,
            df=rules.df,
            critical_value=None if differ else rules.critical_values[0],
        ),
        simultaneous=rules.simultaneous,
        is_standard=rules.is_standard(),
        lam=rules.lam,
        max_loss=rules.max_loss,
        r=rules.each[0].native.r if rules.is_one else None,
        shortfall=rules.each[0].shortfall() if rules.is_one else None,
        width=lambda: _in_width(rules),
        power=lambda: _in_power(rules),
        one_sided_error=lambda: _one_sided_error(rules),
    )


def far_ratio(rule: RuleData, standard: float) -> float:
    """When the data refute the belief. It is over 1 in a family, whose level is higher."""
    return (rule.problem.critical_value / standard) ** 2


def ratio_if_right(rules: RuleSet) -> float:
    return _geometric_mean(
        rules, [far_ratio(rule, d) * float(rule.ratio(0.0)) for rule, d in rules.distinct()]
    )


def _geometric_mean(rules: RuleSet, ratios: Sequence[float]) -> float:
    """Over the intervals, of a ratio for each of `rules.distinct()`."""
    if len(ratios) == 1:
        return ratios[0]
    pairs = zip(rules.distinct().values(), ratios, strict=True)
    return math.exp(math.fsum(count * math.log(ratio) for count, ratio in pairs) / len(rules.each))


@found_once
def _in_width(rules: RuleSet) -> WidthPrice:
    if not rules.each:  # each row has its own rule, so only the cap is known
        at_zero = 1.0 if rules.is_standard() else math.nan
        return WidthPrice(at_zero=at_zero, worst=1 + (rules.max_loss or 0), worst_gamma=math.nan)
    scales = [(rule, far_ratio(rule, d)) for rule, d in rules.distinct()]
    worst, gamma = max(
        (far * rule.worst_ratio().value, rule.worst_ratio().gamma) for rule, far in scales
    )
    costly = None
    if rules.max_loss is not None:
        used = ((rule, far) for rule, far in scales if not rule.is_standard())
        spans = [span for rule, far in used if (span := rule.range_above((1 + worst) / 2 / far))]
        costly = (float(np.min(spans)), float(np.max(spans))) if spans else None
    return WidthPrice(
        at_zero=ratio_if_right(rules),
        worst=worst,
        worst_gamma=gamma,
        costly=costly,
        far=max(far for _, far in scales),
    )


@found_once
def _in_power(rules: RuleSet) -> PowerPrice | None:
    """For the rules of contrasts."""
    if not rules.each:
        return None
    if rules.is_standard():
        return PowerPrice(at_zero=1.0, worst=1.0)
    standard = {
        d: _core.standard_effect(rules.df, d, USUAL_POWER) for d in set(rules.critical_values)
    }
    natives, units = zip(*((rule.native, standard[d]) for rule, d in rules.distinct()), strict=True)
    if_right = [
        (effect_for(rule, 0, USUAL_POWER) / unit) ** 2
        for rule, unit in zip(natives, units, strict=True)
    ]
    worst = worst_effect(natives, units, USUAL_POWER) ** 2
    return PowerPrice(at_zero=_geometric_mean(rules, if_right), worst=worst)


@found_once
def _one_sided_error(rules: RuleSet) -> float | None:
    """For individual intervals."""
    return max(
        (_core.max_one_sided_error(rule.native) for rule, _ in rules.distinct()), default=None
    )


def effect_for(rule: _core.Rule, gamma: float, power: float) -> float:
    return float(_core.effect_for_power(rule, gamma, power))


def worst_effect(rules: Sequence[_core.Rule], units: Sequence[float], power: float) -> float:
    """The largest effect that some rule needs for that power at some γ, each over its unit.

    A rule that cannot pass the worst so far is quickly dismissed, so the likeliest go first.
    """
    effect, gamma = _core.worst_effect(rules[0], power, (0, 0))
    worst = effect / units[0]
    rest = list(zip(rules[1:], units[1:], strict=True))
    rest.sort(key=lambda pair: -effect_for(pair[0], gamma, power) / pair[1])
    for done, (rule, unit) in enumerate(rest):
        _status.report(f"finding the cost in power of rule {done + 2} of {len(rules)}")
        effect, gamma = _core.worst_effect(rule, power, (worst * unit, gamma))
        worst = effect / unit
    return worst


def interval_rules(rules: RuleSet) -> list[_core.Rule]:
    """Each interval's own rule as a contrast's. Of the cube, that is its share of the one rule."""
    if not rules.is_one or len(rules.each) == 1:
        return [rule.native for rule in rules.each]
    cube, d = rules.each[0].native, rules.critical_values[0]
    loadings = rules.each[0].problem.loadings.tolist()
    level, shares = 1 - _core.miss_probability(1, rules.df, d), {}
    for rho in set(loadings):
        shift = np.array(cube.b_coefficients) * abs(rho) * math.sqrt(len(loadings))
        problem = native_problem([rho], [1, 1], rules.df, level, d)
        shares[rho] = _core.Rule(problem, cube.breaks, shift, cube.s_coefficients)
    return [shares[rho] for rho in loadings]


def price_curve(rule: RuleData, standard: float) -> PriceCurve:
    """For γ from 0 to where the cost has all but ended."""
    r, far = rule.native.r, far_ratio(rule, standard)
    gamma = np.linspace(0, 5 * r + 5, 101)
    distance = np.abs(rule.ratio(gamma) - 1)
    gamma = np.linspace(
        0, max(gamma[distance >= _SETTLED * distance.max()].max(), r), _CURVE_POINTS
    )
    power: Array | None = None
    if len(rule.problem.loadings) == 1:
        signed = np.array([gamma, -gamma])
        effects = _core.effect_for_power(rule.native, signed, np.full(signed.shape, USUAL_POWER))
        power = (effects / _core.standard_effect(rule.problem.df, standard, USUAL_POWER)) ** 2
    return PriceCurve(gamma=gamma, width=far * rule.ratio(gamma), power=power)
