"""From the core's shares to p-values, alone and in a family (docs/method/p_values.md)."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._checks import Array
from . import standard

if TYPE_CHECKING:
    from .rule import Rule

# The normal deviates at which a tail is tabulated: closer near 0, and out to a tail of 1e-303.
_DEVIATES = 37.3 * np.linspace(0, 1, 500) ** 2
_NODES = 400  # of the trapezoid rule in log W, which is then right to about seven digits
_SIMULATED = np.linspace(0, 10, 201)  # deviates; past them a sample of directions shows nothing new


def of_family(shares: Array, rules: Sequence[Rule], confidence: float) -> Array:
    """Return the adjusted p-values of a family of new intervals: (1 − confidence)
    G(share) / G(1).
    """
    problem = rules[0].problem
    count = len(rules)
    reach = max(rule.farthest_end() for rule in {rule._native for rule in rules})
    level, sure = 2 * _core.student_tail(problem.df, np.array([problem.critical_value, reach]))

    def bound(share: Array) -> Array:
        any_sure = _chance_of_any_miss(count, problem.df)(np.minimum(share * sure, 1))
        return np.asarray(share * count * (level - sure) + any_sure)

    return np.asarray(np.minimum((1 - confidence) * bound(shares) / bound(np.ones(1)), 1))


def single_step(
    t: Array, directions: Array, df: float, confidence: float, d: float, sample_df: float
) -> Array:
    """Return the adjusted p-values of standard intervals: the chance that the largest |t| exceeds
    each.

    |t| is rescaled so that the p-value is exactly 1 − confidence at d, which may have been rounded
    up. It came from the sample of directions for `sample_df`.
    """
    from scipy import optimize

    count = len(directions)
    simulated = standard.simulated_tail(directions, df, confidence, sample_df)

    def if_independent(size: Array) -> Array:
        return _chance_of_any_miss(count, df)(2 * _core.student_tail(df, size))

    if simulated is None:
        return np.minimum(if_independent(np.abs(t)), 1)
    # Far out, few of the sampled directions count, and the simulation falls short. But the true
    # chance only gains there on Šidák's, so its share of that is not let fall.
    grid = _t_like_deviates(_SIMULATED, df)
    shares = np.clip(simulated(grid) / if_independent(grid), 1 / count, 1)
    is_far = grid >= d
    shares[is_far] = np.maximum.accumulate(shares[is_far])

    def tail(size: Array) -> Array:
        alone = 2 * _core.student_tail(df, size)
        return np.maximum(
            np.interp(size, grid, shares) * _chance_of_any_miss(count, df)(alone), alone
        )

    root = optimize.brentq(lambda size: tail(np.array([size]))[0] - 1 + confidence, d / 2, d * 2)
    return np.minimum(tail(np.abs(t) * (root / d)), 1)


def _t_like_deviates(deviates: Array, df: float) -> Array:
    """Return the values of t at which its density has fallen about as far as the normal's has at
    each deviate.
    """
    if math.isinf(df):
        return deviates
    exponent = deviates**2 / df
    return np.asarray(np.exp(exponent / 2) * np.sqrt(-df * np.expm1(-exponent)))


@functools.lru_cache(maxsize=16)
def _chance_of_any_miss(count: int, df: float) -> Callable[[Array], Array]:
    """Return the function from one interval's chance of a miss to the chance of any miss among
    `count`.

    For independent estimates with a common σ̂, those are 2F̄(h) and 1 − E[(2Φ(hW) − 1)ⁿ]. Their
    ratio runs from 1 to n, so tabulating the ratio keeps the digits of a tiny chance.
    """
    from scipy import interpolate, special

    def ratio_if_known(alone: Array) -> Array:
        alone = alone.clip(1e-300, 1 - 1e-16)
        return np.asarray(-np.expm1(count * np.log1p(-alone)) / alone)

    if math.isinf(df):
        return lambda alone: alone * ratio_if_known(alone)
    # The mean of that ratio over the W that give a miss, which lie about 1/√(1 + h²/df).
    h = _t_like_deviates(_DEVIATES, df)[:, None]
    y = np.linspace(-16 / df - 5 / df**0.5, min(5 / df**0.5, 2.5), _NODES)
    y = y - np.log(np.hypot(1, h / df**0.5))
    log_alone = special.log_ndtr(-h * np.exp(y)) + math.log(2)
    log_weights = df * (y - np.expm1(2 * y) / 2) + log_alone
    ratios = (special.softmax(log_weights, axis=1) * ratio_if_known(np.exp(log_alone))).sum(axis=1)
    depths = -np.log(2 * _core.student_tail(df, h[:, 0]))
    spline = interpolate.CubicSpline(depths, ratios)
    return lambda alone: alone * spline(np.minimum(-np.log(alone.clip(1e-300)), depths[-1]))
