"""The runs of a factorial experiment, with no response."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import Array, Indices
from ..._text.level_names import shown

MOST_LEVELS = 100
MOST_CELLS = 1024  # the fit holds a matrix of cells by cells
MOST_FACTORS = MOST_CELLS.bit_length() - 1


@dataclass(frozen=True, eq=False)
class Term:
    """Blocks."""

    name: str
    codes: Indices  # each run's
    count: int

    def counts_by_cell(self, layout: Layout) -> Indices | None:
        """As [block, filled cell], if every block has every one of those equally often."""
        cells = len(layout.filled)
        if self.count * cells > len(self.codes):
            return None
        table = np.bincount(self.codes * cells + layout.filled_codes, minlength=self.count * cells)
        table = table.reshape(self.count, cells)
        return None if np.ptp(table, axis=1).any() else table


@dataclass(frozen=True, eq=False)
class Layout:
    factors: tuple[str, ...]
    levels: tuple[tuple[Any, ...], ...]
    cells: Indices  # each run's, in standard order
    counts: Indices  # of runs in each cell
    terms: tuple[Term, ...]
    covariates: dict[str, Array | None]  # None for one that is planned, but not yet measured
    units: tuple[str, ...] = ()  # the columns that say which rows are one run
    run_of_row: Indices | None = None  # if they do

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @property
    def filled(self) -> Indices:
        """The cells that have a run."""
        return np.flatnonzero(self.counts)

    @property
    def filled_codes(self) -> Indices:
        """Each run's position in `filled`."""
        return self.cells if self.counts.all() else (np.cumsum(self.counts > 0) - 1)[self.cells]

    def cell_name(self, cell: int) -> str:
        label = cell_labels(self.levels)[cell]
        pairs = zip(self.factors, label, strict=True)
        return ", ".join(f"{name}={shown(level)}" for name, level in pairs)


def cell_labels(levels: Sequence[Sequence[Any]]) -> tuple[tuple[Any, ...], ...]:
    """In standard order: the first factor changes fastest."""
    return tuple(cell[::-1] for cell in itertools.product(*levels[::-1]))


def check_cells(sizes: Sequence[int]) -> None:
    if math.prod(sizes) > MOST_CELLS:
        raise ValueError(
            f"the factors have {' x '.join(map(str, sizes))} levels, which make "
            f"{math.prod(sizes):,} cells, but the limit is {MOST_CELLS:,}: leave a factor out, or "
            "give it as a block or a covariate"
        )
