"""A factorial experiment: how it was designed, how its cell means are estimated, and on what df."""

from __future__ import annotations

import copy
import dataclasses
import math
from typing import TYPE_CHECKING, Protocol

import numpy as np

from .. import _core
from .._checks import Array
from .choices import Design
from .layout import Layout
from .model import OUTSIDE_SIGMA

if TYPE_CHECKING:
    from .._errors.random_terms import Moments, RandomTerms


class Means(Protocol):
    """Least squares for the cells that have runs."""

    root: Array  # of their covariance over σ², as [cell, source]
    unknown: Array  # [cell, direction]: the means may move along these, and fit as well
    rank: int

    def fit(self, y: Array) -> tuple[Array, Array]:
        """The means, and the residuals."""


class PlainMeans:
    """Each cell's own mean: right with no covariates, and complete blocks, which change only σ̂."""

    def __init__(self, layout: Layout) -> None:
        self._cells, self._terms = layout.filled_codes, layout.terms
        self.root: Array = np.diag(layout.counts[layout.filled] ** -0.5)
        self.unknown: Array = np.empty((len(self.root), 0))
        self.rank = len(self.root) + sum(term.count - 1 for term in self._terms)

    def fit(self, y: Array) -> tuple[Array, Array]:
        means, residuals = _core.group_means(y, self._cells, len(self.root))
        for term in self._terms:
            residuals = _core.group_means(residuals, term.codes, term.count)[1]
        return means, residuals


class Experiment:
    def __init__(
        self, design: Design, layout: Layout, is_cube: bool = False, fixes_units: bool = False
    ) -> None:
        """The cube weighs each run equally, where other analyses weigh each block equally.

        With `fixes_units` the random terms are fitted as blocks. Otherwise `means` leaves them out.
        """
        if not design.allows_empty_cells:
            _refuse_empty_cells(layout)
        self.layout, self.outside = layout, design.outside
        self.design = Design.of_layout(
            layout,
            response=design.response,
            declared=design.declared,
            allows_empty_cells=design.allows_empty_cells,
            log=design.log,
            outside=design.outside,
        )
        self.fitted = layout = layout.with_fixed_units() if fixes_units else layout
        is_measured = any(values is not None for values in layout.covariates.values())
        self.means: Means
        self.random: RandomTerms | None = None  # None if the analysis is exact
        if is_cube or (layout.runs_per_block() and not is_measured and not layout.random):
            self.means = PlainMeans(layout)
        else:
            from .._errors.random_terms import RandomTerms
            from .adjusting import AdjustedMeans  # these load SciPy

            self.means = means = AdjustedMeans(layout)
            self.random = RandomTerms(layout, means) if layout.random else None
        # A covariate that is still to be measured is taken as balanced: it costs only its df.
        self.unmeasured = [name for name, values in layout.covariates.items() if values is None]
        self.residual_df = len(layout.cells) - self.means.rank - len(self.unmeasured)

    def with_ratios(self, ratios: Array) -> Experiment:
        """The same, with these variances of the random terms over σ²."""
        other, pairs = copy.copy(self), zip(self.layout.random, ratios, strict=True)
        terms = tuple(dataclasses.replace(term, sd=math.sqrt(ratio)) for term, ratio in pairs)
        other.layout = other.fitted = dataclasses.replace(self.layout, random=terms)
        return other

    @property
    def ratios(self) -> Array:
        return np.array([term.sd**2 for term in self.layout.random])

    def moments(self) -> Moments:
        from .._errors.random_terms import Weighting

        assert self.random is not None
        return Weighting(self.random, self.ratios).moments()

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
    def imbalance(self) -> float:
        return chance_imbalance(len(self.unmeasured), self.residual_df)

    @property
    def adjustments(self) -> str:
        kinds = {"blocks": self.fitted.terms, "covariates": self.layout.covariates}
        return " and ".join(name for name, present in kinds.items() if present)


def chance_imbalance(covariates: int, df: float) -> float:
    """The mean factor by which covariates that are still to come enlarge a comparison's variance.

    `df` is what is left after them (docs/method.md, "Covariates that are still to come").
    """
    return 1.0 if not covariates else 1 + covariates / (df - 1) if df > 1 else math.inf


def _refuse_empty_cells(layout: Layout) -> None:
    if (empty := np.flatnonzero(layout.counts == 0)).size:
        more = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {layout.cell_name(int(empty[0]))} is empty{more}: every combination of "
            "levels needs at least one run with a response, unless you allow empty cells with "
            "incomplete=True (--incomplete)"
        )
