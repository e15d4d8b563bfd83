"""What an analysis knows about its intervals beyond the numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ._checks import Array
from ._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Description:
    factors: tuple[str, ...]  # none for a contrast
    labels: tuple[Any, ...]  # a tuple of levels for each cell, or the contrast's name
    belief: str
    response: str | None = None
    block: str | None = None
    observations: tuple[Array, ...] | None = None
    backend: str | None = None  # the data frame library that the data came in


def effect_belief(problem: Problem, factors: tuple[str, ...]) -> str:
    names = [factors[position] for position in problem._effect or ()]
    return (
        f"no {':'.join(names)} interaction" if len(names) > 1 else f"no main effect of {names[0]}"
    )


def cell_labels(levels: list[list[Any]]) -> tuple[tuple[Any, ...], ...]:
    """In standard order: the first factor changes fastest."""
    cells = range(2 ** len(levels))
    return tuple(tuple(pair[cell >> k & 1] for k, pair in enumerate(levels)) for cell in cells)


def generic(problem: Problem) -> Description:
    """Names for estimates that came with none."""
    if problem._replicates is None:
        return Description(factors=(), labels=("theta",), belief="tau = 0")
    factors = tuple("ABCDE"[: len(problem._replicates).bit_length() - 1])
    labels = cell_labels([[0, 1]] * len(factors))
    return Description(factors=factors, labels=labels, belief=effect_belief(problem, factors))
