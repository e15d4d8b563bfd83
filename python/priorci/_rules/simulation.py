"""Coverage and volume from simulated experiments: a check that uses none of the integrals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import unboxed
from .problem import Problem

_CHUNK = 1 << 15
_MOST = 10**10


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What `Rule.simulate` found.

    Attributes
    ----------
    coverage, coverage_se, scaled_volume, scaled_volume_se : float or ndarray
        Estimates and their standard errors, each with the shape of γ.
    size : int
        The experiments at each γ.

    Examples
    --------
    >>> result = priorci.Rule.naive(priorci.Problem.cell_means(2)).simulate(1.5, rng=1)
    >>> round(result.coverage, 2), round(result.coverage_se, 4)
    (0.91, 0.0009)
    """

    coverage: Any
    coverage_se: Any
    scaled_volume: Any
    scaled_volume_se: Any
    size: int


def simulate(
    problem: Problem, rule: _core.Rule, gamma: ArrayLike, size: int, rng: Any
) -> Simulation:
    """Return the coverage and the scaled volume of `size` simulated experiments at each γ."""
    points = _checks.floats(gamma, "gamma")
    if not (np.abs(points) <= 1e9).all():
        raise ValueError("gamma must be finite, and at most 1e9 in size, to be simulated")
    size = _checks.whole(size, "size", 2, _MOST)
    generator = np.random.default_rng(rng)
    sums = np.zeros((3, *points.shape))
    for index in np.ndindex(points.shape):
        for start in range(0, size, _CHUNK):
            sums[(..., *index)] += _sums(
                problem, rule, float(points[index]), min(_CHUNK, size - start), generator
            )
    coverage, excess, square = sums / size
    return Simulation(
        coverage=unboxed(coverage),
        coverage_se=unboxed(np.sqrt(coverage * (1 - coverage) / size)),
        scaled_volume=unboxed(1 + excess),
        scaled_volume_se=unboxed(np.sqrt(np.maximum(square - excess**2, 0) / (size - 1))),
        size=size,
    )


def _sums(
    problem: Problem, rule: _core.Rule, gamma: float, count: int, rng: np.random.Generator
) -> list[float]:
    """Return how many experiments cover, and two moments of their excess volume."""
    rho = problem.loadings
    scales = problem.scales
    m = problem.df
    noise = rng.standard_normal((count, len(scales)))
    if len(rho) == 1:
        noise[:, 0] = rho[0] * noise[:, 1] + math.sqrt(1 - rho[0] ** 2) * noise[:, 0]
        truth = np.array([0, gamma]) * scales
    else:
        truth = gamma * rho * scales

    def draw_sigma(df: float) -> Any:
        return 1.0 if math.isinf(m) else np.sqrt(rng.chisquare(df, count) / m)

    sigma = draw_sigma(m)
    wanted = _core.LOW | _core.HIGH | _core.STATISTIC
    low, high, statistic, _ = _core.apply(rule, truth + noise * scales, sigma, wanted)
    target = truth[: len(rho)]
    covered = ((low <= target) & (target <= high)).all(axis=1)

    # The volume has a factor σ̂^N, whose tail is too heavy to average. Drawing σ̂ with N more
    # degrees of freedom takes that factor into its density.
    x = statistic * sigma / draw_sigma(m + len(rho))
    excess = (rule.s(x) / problem.critical_value) ** len(rho) - 1
    return [covered.sum(), excess.sum(), (excess**2).sum()]
