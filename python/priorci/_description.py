"""What an analysis knows about its estimates beyond the numbers."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ._checks import Array

Subject = Literal["cell means", "contrasts"]


@dataclass(frozen=True, kw_only=True)
class Description:
    subject: Subject
    labels: tuple[Any, ...]  # a tuple of levels for each cell, or each contrast's name
    belief: str
    factors: tuple[str, ...] = ()
    effects: tuple[tuple[str, ...], ...] = ()  # those believed to be zero, by their factors
    counts: tuple[int, ...] | None = None
    response: str | None = None
    blocks: tuple[str, ...] = ()
    observations: tuple[Array, ...] | None = None
    backend: str | None = None  # the data frame library that the data came in


def effect_belief(names: Sequence[str]) -> str:
    return (
        f"no {':'.join(names)} interaction" if len(names) > 1 else f"no main effect of {names[0]}"
    )


def cell_labels(levels: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
    """In standard order: the first factor changes fastest."""
    return tuple(cell[::-1] for cell in itertools.product(*levels[::-1]))
