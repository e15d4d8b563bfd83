"""The design of a factorial experiment: how its layout estimates the cell means, and on what df."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ... import _core
from ..._checks import Array
from ..noise import OUTSIDE_SIGMA, Noise
from .layout import Layout


class Means(Protocol):
    """Least squares for the cells that have runs."""

    errors: Array  # [cell, source], over σ
    unknown: Array  # [cell, direction]: the means may move along these, and fit as well
    rank: int

    def fit(self, y: Array) -> tuple[Array, Array]:
        """The means, and the residuals."""


class PlainMeans:
    """With no covariates, and complete blocks if any. Those change only σ̂."""

    def __init__(self, layout: Layout) -> None:
        self._cells, self._terms = layout.filled_codes, layout.terms
        self.errors: Array = np.diag(layout.counts[layout.filled] ** -0.5)
        self.unknown: Array = np.empty((len(self.errors), 0))
        self.rank = len(self.errors) + sum(term.count - 1 for term in self._terms)

    def fit(self, y: Array) -> tuple[Array, Array]:
        means, residuals = _core.group_means(y, self._cells, len(self.errors))
        for term in self._terms:
            residuals = _core.group_means(residuals, term.codes, term.count)[1]
        return means, residuals


class Experiment:
    def __init__(self, layout: Layout, outside: Noise | None, is_cube: bool) -> None:
        """`outside` is an estimate of σ from other data. The cube weighs each run equally, where
        other analyses weigh each block equally."""
        self.layout, self.outside = layout, outside
        is_measured = any(values is not None for values in layout.covariates.values())
        self.means: Means
        if is_cube or (runs_per_block(layout) and not is_measured):
            self.means = PlainMeans(layout)
        else:
            from .adjusting import AdjustedMeans  # it loads SciPy

            self.means = AdjustedMeans(layout)
        # A covariate that is still to be measured is taken as balanced: it costs only its df.
        self.unmeasured = [name for name, values in layout.covariates.items() if values is None]
        self.residual_df = len(layout.cells) - self.means.rank - len(self.unmeasured)

    @property
    def df(self) -> float:
        if self.outside:
            return self.outside.df
        if self.residual_df < 1:
            is_single = self.layout.counts.max() == 1
            cause = f"the {self.adjustments} use up the spare runs"
            raise ValueError(
                f"{'there is one run in each cell' if is_single else cause}, so sigma cannot be "
                f"estimated: replicate the experiment, or {OUTSIDE_SIGMA}"
            )
        return float(self.residual_df)

    @property
    def adjustments(self) -> str:
        kinds = {"blocks": self.layout.terms, "covariates": self.layout.covariates}
        return " and ".join(name for name, present in kinds.items() if present)


def has_complete_blocks(layout: Layout) -> bool:
    """Or has none."""
    return len(layout.terms) < 2 and all(
        term.counts_by_cell(layout) is not None for term in layout.terms
    )


def runs_per_block(layout: Layout) -> int | None:
    """Of each cell, if there is one term of complete blocks of one size. With no blocks it is 1."""
    if not layout.terms:
        return 1
    table = layout.terms[0].counts_by_cell(layout) if len(layout.terms) == 1 else None
    return None if table is None or np.ptp(table) else int(table[0, 0])
