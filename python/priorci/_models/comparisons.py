"""Differences between one factor's levels, at each combination of the other factors."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._description import cell_labels
from .._input import levels, names
from .._input.factors import Cells
from .._input.table import listing


class Comparisons:
    def __init__(self, cells: Cells, of: Any, versus: Any) -> None:
        self._cells, self._at = cells, names.factor_position(of, cells.factors, "of")
        self.factor, self._levels = cells.factors[self._at], cells.levels[self._at]
        every = range(len(self._levels))
        if versus is None:
            self._pairs = [(later, earlier) for earlier, later in itertools.combinations(every, 2)]
        elif (control := levels.position(versus, self._levels)) is not None:
            self._pairs = [(level, control) for level in every if level != control]
        else:
            raise ValueError(
                f"versus must be a level of {self.factor!r}, not {_checks.brief(versus)}; the "
                f"levels are {listing(self._levels)}"
            )

    def __len__(self) -> int:
        return len(self._pairs) * math.prod(self._cells.sizes) // len(self._levels)

    def labels(self) -> tuple[tuple[Any, ...], ...]:
        own, others = self._levels, [v for k, v in enumerate(self._cells.levels) if k != self._at]
        return tuple(
            (own[a], own[b], *rest) for rest in cell_labels(others) for a, b in self._pairs
        )

    def weights(self) -> Array:
        """[comparison, cell]"""
        count = len(self._cells.counts)
        grid = np.moveaxis(np.arange(count).reshape(self._cells.sizes, order="F"), self._at, 0)
        cells = grid.reshape(len(self._levels), -1, order="F").T[:, self._pairs].reshape(-1, 2)
        weights = np.zeros((len(cells), count))
        np.put_along_axis(weights, cells, [1, -1], axis=1)
        return weights
