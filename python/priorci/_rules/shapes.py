"""The two shapes of problem. Each gives the loadings and scales that the mathematics needs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks, _core
from .._design.runs.layout import cell_labels
from .._question.description import Description, effects_belief

MOST_FACTORS = _core.MOST_CELLS.bit_length() - 1
_MOST_REPLICATES = 10**12


@dataclass(frozen=True)
class Cube:
    """The cell means of a two-level factorial experiment, with one effect believed to be zero."""

    counts: tuple[int, ...]  # in standard order
    effect: tuple[int, ...]  # the positions of its factors

    @classmethod
    def checked(cls, replicates: Any, effect: Any, factors: Any = 2) -> Cube:
        counts = _counts(replicates, factors)
        return cls(counts, _effect(effect, len(counts).bit_length() - 1))

    @property
    def scales(self) -> tuple[float, ...]:
        return tuple(1 / math.sqrt(count) for count in self.counts)

    @property
    def loadings(self) -> tuple[float, ...]:
        norm = math.sqrt(math.fsum(1 / count for count in self.counts))
        return tuple(
            math.prod(1 if cell >> factor & 1 else -1 for factor in self.effect) * scale / norm
            for cell, scale in enumerate(self.scales)
        )

    def __str__(self) -> str:
        counts = self.counts
        runs = f"{counts[0]} each" if len(set(counts)) == 1 else ", ".join(map(str, counts))
        return f"{len(counts)} cell means (runs: {runs})"

    def call(self, common: str) -> str:
        return f"cell_means({list(self.counts)}, effect={list(self.effect)}, {common})"

    def description(self) -> Description:
        """Names for estimates that came with none."""
        factors = tuple("ABCDE"[: len(self.counts).bit_length() - 1])
        effect = tuple(factors[position] for position in self.effect)
        return Description(
            subject="cell means",
            labels=cell_labels([[0, 1]] * len(factors)),
            belief=effects_belief([effect], len(factors)),
            factors=factors,
            effects=(effect,),
            counts=self.counts,
        )


@dataclass(frozen=True)
class Contrast:
    """One estimate θ̂, and another, τ̂, whose mean is believed to be zero."""

    rho: float
    scales: tuple[float, ...]

    @classmethod
    def checked(cls, rho: Any, scales: Any) -> Contrast:
        rho = _checks.real(rho, "rho")
        if not -1 < rho < 1:
            raise ValueError(f"rho is a correlation, strictly between -1 and 1, not {rho:g}")
        pair = _checks.vector(scales, "scales", 2)
        if len(pair) != 2:
            raise ValueError("scales must be two numbers: the standard errors over sigma")
        return cls(rho, tuple(pair.tolist()))

    @property
    def loadings(self) -> tuple[float, ...]:
        return (self.rho,)

    def __str__(self) -> str:
        return f"one contrast with rho = {self.rho:.6g}"

    def call(self, common: str) -> str:
        return f"contrast({self.rho!r}, {common}, scales={self.scales})"

    def description(self) -> Description:
        return Description(subject="contrasts", labels=("theta",), belief="tau = 0")


Shape = Cube | Contrast


def _counts(replicates: Any, factors: Any) -> tuple[int, ...]:
    factors = _checks.whole(factors, "factors", 2, MOST_FACTORS)
    if isinstance(replicates, str) or not np.iterable(replicates):
        count = _checks.whole(replicates, "replicates", 1, _MOST_REPLICATES)
        return tuple(count for _ in range(2**factors))
    values = _checks.vector(replicates, "replicates", _core.MOST_CELLS)
    if len(values) not in [2**k for k in range(2, MOST_FACTORS + 1)]:
        raise ValueError(
            "replicates must be one number, or a count for each of 4, 8, 16 or 32 cells; "
            f"there are {len(values)}"
        )
    if factors != 2 and len(values) != 2**factors:
        raise ValueError(
            f"{factors} factors make {2**factors} cells, but replicates has {len(values)} counts"
        )
    counts = tuple(_checks.whole(n, "each of replicates", 1, _MOST_REPLICATES) for n in values)
    if max(counts) > _core.COUNT_RATIO * min(counts):
        raise ValueError(
            f"the largest count may be at most {_core.COUNT_RATIO:,.0f} times the smallest"
        )
    return counts


def _effect(effect: Any, factors: int) -> tuple[int, ...]:
    if effect is None:
        return tuple(range(factors))
    if isinstance(effect, str) or not isinstance(effect, Iterable):
        raise TypeError(
            f"effect must list factors' positions, such as [0, 1], not {_checks.brief(effect)}"
        )
    positions = [_checks.whole(item, "each position in effect", 0, factors - 1) for item in effect]
    if not positions or len(set(positions)) < len(positions):
        raise ValueError(f"effect must list one or more different positions, not {positions}")
    return tuple(sorted(positions))
