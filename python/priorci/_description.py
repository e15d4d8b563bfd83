"""What an analysis knows about its estimates beyond the numbers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ._checks import Array

Subject = Literal["cell means", "comparisons", "contrasts"]


@dataclass(frozen=True, kw_only=True)
class Description:
    subject: Subject
    # A cell's levels; a comparison's two levels and then the other factors'; or a contrast's name.
    labels: tuple[Any, ...]
    belief: str
    restrictions: int = 1
    f_statistic: float | None = None  # of the belief, if it is not the one x squared
    factors: tuple[str, ...] = ()
    compared: str | None = None  # the factor whose levels are
    effects: tuple[tuple[str, ...], ...] = ()  # those believed to be zero, by their factors
    counts: tuple[int, ...] | None = None
    response: str | None = None
    blocks: tuple[str, ...] = ()
    covariates: tuple[tuple[str, float], ...] = ()  # each with its mean
    approximation: str | None = None  # what makes the result a large-sample one
    observations: tuple[Array, ...] | None = None
    backend: str | None = None  # the data frame library that the data came in

    @property
    def other_factors(self) -> tuple[str, ...]:
        """Those that are not compared."""
        return tuple(name for name in self.factors if name != self.compared)


def effects_belief(effects: Sequence[Sequence[str]], factors: int) -> str:
    interactions = [":".join(names) for names in effects if len(names) > 1]
    parts = [f"no main effect of {names[0]}" for names in effects if len(names) == 1]
    if len(interactions) == 2**factors - factors - 1 > 1:
        parts.append("no interactions at all")
    elif interactions:
        parts.append(f"no {' or '.join(interactions)} interaction")
    return ", and ".join(parts)


def cell_labels(levels: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
    """In standard order: the first factor changes fastest."""
    return tuple(cell[::-1] for cell in itertools.product(*levels[::-1]))
