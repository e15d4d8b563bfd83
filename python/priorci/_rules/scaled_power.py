"""The power of intervals whose errors, df and ρ will all come from estimated variances.

The mean squares are drawn from a fixed, evenly spread sample. Given those and the belief's
statistic, the power is a normal probability (docs/method/unequal_variances.md, "Plans").
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._models.question import Sources
from .._models.sandwich import Parts
from .families import alone

_DRAWS = 1024  # Each variable is stratified, so a power is right to about a third of a point.
_GAMMAS = np.array([0, 0.75, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 11, 15])  # to seek the worst among
_ALIKE = 7  # Intervals whose parts agree to so many places have the same power.
_LEAST_PART = 1e-9  # of a variance, which could otherwise be drawn below 0

Scaling = tuple[_core.ContrastRule, float, float, float]  # the rule, d if σ is known, d, its df


@functools.lru_cache(maxsize=256)
def _mean_squares(df: float) -> Array:
    from scipy import special

    return np.asarray(special.chdtri(df, (np.arange(_DRAWS) + 0.5) / _DRAWS) / df)


@functools.lru_cache(maxsize=2048)
def _shuffled(source: int) -> Indices:
    return np.random.RandomState(source).permutation(_DRAWS)  # This stream is frozen.


def _drawn(sources: Sources, k: int) -> list[Array]:
    """Return target k's two variances, df and limit of ρ at each draw of the mean squares."""
    dfs = sources.dfs[k] * sources.trust
    squares = np.column_stack(
        [_mean_squares(max(float(f"{df:.3g}"), 0.1))[_shuffled(s)] for s, df in enumerate(dfs)]
    )
    pooled = squares @ dfs / dfs.sum() if dfs.any() else np.ones(_DRAWS)
    squares = squares * sources.trust + pooled[:, None] * (1 - sources.trust)
    parts = Parts(squares[:, None, :, None] * sources.products[k], sources.dfs[k][None])
    variances, of_removed, df, rho = (each[:, 0] for each in parts.combined(np.zeros(1)))
    return [variances, of_removed, np.fmin(df, sources.most_dfs[k]).clip(1), rho]


def simulated_intervals(
    sources: Sources, scalings: Sequence[Scaling], sharing: Sequence[Indices]
) -> list[SimulatedInterval]:
    """Return each interval's simulation. The families in `sharing` each take their least df."""
    drawn = functools.cache(functools.partial(_drawn, sources))
    least: dict[int, tuple[int, Array]] = {}
    for place, members in enumerate(sharing):
        dfs = np.min([drawn(k)[2] for k in members.tolist()], axis=0)
        least |= dict.fromkeys(members.tolist(), (place, dfs))
    kinds: dict[Any, SimulatedInterval] = {}
    intervals = []
    for k, scaling in enumerate(scalings):
        totals = sources.products[k].sum(axis=0)
        sizes = np.sqrt(np.outer(*[totals[[0, 2]].clip(1e-300)] * 2)).ravel()[[0, 1, 3]]
        rows = np.column_stack([sources.products[k] / sizes, sources.dfs[k]]).round(_ALIKE) + 0.0
        key = scaling, least.get(k, [0])[0], rows[np.lexsort(rows.T)].tobytes()
        if key not in kinds:
            variances, of_removed, dfs, rho = drawn(k)
            errors = np.sqrt(
                np.array([variances / sizes[0], of_removed / sizes[2]]).clip(_LEAST_PART)
            )
            dfs = least[k][1] if sharing else dfs
            errors[0] *= _kappas(scaling, dfs)
            kinds[key] = SimulatedInterval(scaling[0], totals[1] / sizes[1], errors, rho)
        intervals.append(kinds[key])
    return intervals


def _kappas(scaling: Scaling, dfs: Array) -> Array:
    """Return the factor on an interval's edges at each of those df."""
    _, known, d, df = scaling
    kappas = _core.kappas([known], None, np.append(dfs, df))
    # A family on its least df has a smaller critical value than the same tail would give.
    exponent = math.log(d / known) / math.log(kappas[-1]) if kappas[-1] > 1 + 1e-6 else 1
    return np.asarray(kappas[:-1] ** exponent)


def floored_scales(df: float) -> Array:
    """Return the draws of √φ̂, for a dispersion that is truly 1 and is estimated on those df."""
    return np.asarray(np.sqrt(_mean_squares(df).clip(1))[_shuffled(0)])


def with_floor(df: float, form: _core.ContrastRule, rho: float) -> SimulatedInterval:
    """Return the interval for counts whose dispersion is estimated on those df."""
    return SimulatedInterval(form, rho, np.array([floored_scales(df)] * 2), np.full(_DRAWS, rho))


class SimulatedInterval:
    """One interval at each draw of the variances."""

    def __init__(self, form: _core.ContrastRule, rho: float, errors: Array, limits: Array) -> None:
        """Take the true ρ. The drawn errors of the target and of u are over the true ones."""
        from scipy import special

        self._rules = _core.Rules([form], [alone(math.inf, 0.95)])  # No p-value needs its family.
        self._unit, self._removed_errors = errors
        self._limits = limits[:, None]
        self._rho = min(max(rho, 0), 1 - 1e-9)
        self._noise = special.ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        self._known = form.critical_value
        self._is_standard = form.farthest_end == form.critical_value or not limits.any()

    def _edges(self, gamma: float) -> tuple[Array, Array, float]:
        """Return the effects at which each end is as likely as not to pass 0, and its noise."""
        if self._is_standard:
            return self._unit * self._known, -self._unit * self._known, 1.0
        x = (gamma + self._noise) / self._removed_errors
        b, s = (each[:, 0] for each in self._rules.ends(self._limits, x[:, None]))
        shift = self._rho * self._noise
        return (
            self._unit * (b + s) - shift,
            self._unit * (b - s) - shift,
            math.sqrt(1 - self._rho**2),
        )

    def power(self, effects: Array, gamma: Array) -> Array:
        """Return the chance that the interval excludes 0."""
        edges = functools.cache(self._edges)
        pairs = zip(effects.ravel().tolist(), gamma.ravel().tolist(), strict=True)
        return np.reshape([_power(effect, *edges(g)) for effect, g in pairs], effects.shape)

    def effect(self, power: float, at_worst: bool) -> float:
        """Return the effect, in standard errors, at which the interval has that power."""
        from scipy import optimize

        worst = 0.0
        is_searched = at_worst and not self._is_standard
        for gamma in np.concatenate([-_GAMMAS[::-1], _GAMMAS[1:]]) if is_searched else [0.0]:
            edges = self._edges(gamma)
            if _power(worst, *edges) < power:
                most = max(edges[0].max(), worst) + 10
                worst = optimize.brentq(_shortfall, worst, most, (power, edges), xtol=1e-9)
        return worst


def _power(effect: float, upper: Array, lower: Array, noise: float) -> float:
    from scipy import special

    return float(
        (special.ndtr((effect - upper) / noise) + special.ndtr((lower - effect) / noise)).mean()
    )


def _shortfall(effect: float, power: float, edges: tuple[Array, Array, float]) -> float:
    return power - _power(effect, *edges)
