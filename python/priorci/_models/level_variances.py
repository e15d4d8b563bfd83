"""What the error model with a variance for each level needs from its two ways of fitting.

The *components* are the levels' variances, and then those of any random terms. All derivatives are
with respect to their logarithms, which Kenward and Roger's errors and df do not depend on.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from .._checks import Array
from .._design.layout import Layout, Term
from .basis import Stratum
from .kenward_roger import Precision
from .sandwich import NO_VARIATION


class Variation(NamedTuple):
    """What the responses say of the variances, over the σ̂ of least squares."""

    residuals: Array  # Of least squares, each times the root of its row's runs.
    squares_within: Array  # Each level's sum of squares within the rows of a table of summaries.


class Fitting(Protocol):
    """A design's REML fit."""

    def precision(self, variances: Array) -> Precision:
        """Return the precision at those components."""

    def estimated(self, variation: Variation) -> Array:
        """Return the REML estimates of the components."""

    def weighted(self, variances: Array, variation: Variation) -> tuple[Array, float]:
        """Return the generalised least-squares means less the ordinary ones, and yᵀPy."""


class CellsAlone:
    """Welch's closed form, for a model of cells alone in which each cell lies within one level.

    A level's variance is then the pooled variance of its cells, the means are the plain ones, and
    Kenward and Roger's correction is 0.
    """

    def __init__(self, layout: Layout, term: Term) -> None:
        self._levels = term.codes
        self._level_of_cell = np.zeros(len(layout.filled), np.intp)
        self._level_of_cell[layout.filled_codes] = term.codes
        self._counts = layout.totals[layout.filled]
        self._dfs = np.bincount(self._level_of_cell, self._counts - 1)

    def precision(self, variances: Array) -> Precision:
        of_means = variances[self._level_of_cell] / self._counts
        in_level = self._level_of_cell == np.arange(len(variances))[:, None]
        return Precision(
            covariance=np.diag(of_means),
            information=np.diag(self._dfs / 2),
            slopes_of=lambda rows: (in_level * of_means) @ (rows**2).T,
            correction=lambda w: np.zeros(1),
            levels=len(variances),
        )

    def strata(self, variances: Array, rows: Array) -> list[Stratum]:
        root = (rows * np.sqrt(variances[self._level_of_cell] / self._counts)).T
        return [Stratum(root[self._level_of_cell == k], df) for k, df in enumerate(self._dfs)]

    def estimated(self, variation: Variation) -> Array:
        squares = np.bincount(self._levels, variation.residuals**2) + variation.squares_within
        # A level that does not vary keeps the pooled variance.
        return np.where(squares > NO_VARIATION * self._dfs, squares / self._dfs, 1)

    def weighted(self, variances: Array, variation: Variation) -> tuple[Array, float]:
        return np.zeros(len(self._counts)), float(self.estimated(variation) / variances @ self._dfs)
