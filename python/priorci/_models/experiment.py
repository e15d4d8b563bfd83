"""A factorial experiment: how its cell means are estimated by least squares, and on what df."""

from __future__ import annotations

import copy
import dataclasses
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .._checks import Array, Indices
from .._design.choices import Design
from .._design.layout import Layout, group_means
from .._design.noise import IF_SUMMARIES, OUTSIDE_SIGMA
from .._design.outcomes import Normal

MOST_AT_ONCE = 4_000_000  # numbers in a dense matrix with a row for each run, where it can be split


class Means(Protocol):
    """Least squares for the layout's `modelled` cells."""

    root: Array  # of their covariance over σ², as [cell, source]
    unknown: Array  # [cell, direction]: the means may move along these, and fit as well
    rank: int

    def fit(self, y: Array) -> tuple[Array, Array]:
        """Return the mean of each cell, and the residual of each run."""

    def leverages(self) -> Array:
        """Return the weight that each run has in its own fitted value."""

    def absorbed(self) -> tuple[Indices, Array]:
        """Return each run's absorbed block, and its entry in that block's unit vector."""

    def frame(self, runs: Indices) -> Array:
        """Return those rows of Q, where QQᵀ projects on the model less the absorbed blocks."""

    def weights_on(self, runs: Indices) -> Array:
        """Return each cell mean's weights on those whitened runs, as [run, cell]."""


class PlainMeans:
    """Each cell's own mean.

    That is least squares if there are no covariates, and any blocks are complete.
    """

    def __init__(self, layout: Layout) -> None:
        self._cells = layout.filled_codes
        self._terms = layout.terms
        self._weights = layout.weights
        self.root: Array = np.diag(layout.totals[layout.filled] ** -0.5)
        self.unknown: Array = np.empty((len(self.root), 0))
        self.rank = len(self.root) + sum(term.count - 1 for term in self._terms)

    def fit(self, y: Array) -> tuple[Array, Array]:
        means, residuals = group_means(y, self._cells, len(self.root), self._weights)
        for term in self._terms:
            residuals = group_means(residuals, term.codes, term.count, self._weights)[1]
        return means, residuals

    def leverages(self) -> Array:
        leverages: Array = np.diag(self.root)[self._cells] ** 2
        for term in self._terms:
            sizes = np.bincount(term.codes, self._weights)
            leverages += 1 / sizes[term.codes] - 1 / sizes.sum()
        return leverages if self._weights is None else leverages * self._weights

    def absorbed(self) -> tuple[Indices, Array]:
        codes = self._terms[0].codes if self._terms else np.zeros_like(self._cells)
        weights = np.ones(len(codes)) if self._weights is None else self._weights
        return codes, np.sqrt(weights / np.bincount(codes, weights)[codes])

    def frame(self, runs: Indices) -> Array:
        scales = np.diag(self.root)
        constant = 1 / (scales * np.linalg.norm(1 / scales))
        basis = self.weights_on(runs) / scales
        return np.asarray(basis - np.outer(basis @ constant, constant))

    def weights_on(self, runs: Indices) -> Array:
        weights = np.diag(np.diag(self.root) ** 2)[self._cells[runs]]
        return weights if self._weights is None else weights * np.sqrt(self._weights[runs, None])


class Experiment:
    """A layout with its design's choices, ready to be fitted to any response."""

    def __init__(
        self,
        design: Design,
        layout: Layout,
        *,
        is_cube: bool = False,
        has_fixed_units: bool = False,
        is_adjusted: bool = False,
    ) -> None:
        """Prepare least squares for that layout.

        The cube weighs each run equally, where other analyses weigh each block equally. Random
        terms are fitted as blocks with `has_fixed_units`, and are otherwise left to the error
        model. With `is_adjusted`, `means` is an `AdjustedMeans` even where plain means would do.
        """
        if not design.allows_empty_cells:
            _refuse_empty_cells(layout)
        self.layout = layout
        self.design = design.for_layout(layout)
        self.outside = design.outside
        self.is_cube = is_cube
        self.has_fixed_units = has_fixed_units
        self.fitted = layout.with_fixed_units() if has_fixed_units else layout
        self.means: Means
        if is_cube or (self.fitted.has_plain_means and not is_adjusted):
            self.means = PlainMeans(self.fitted)
        else:
            from .adjusting import AdjustedMeans  # This loads SciPy.

            self.means = AdjustedMeans(self.fitted)
        # A covariate that is still to be measured is taken as balanced, and costs only its df.
        self.unmeasured = [name for name, values in layout.covariates.items() if values is None]
        self.is_of_summaries = isinstance(design.outcome, Normal) and layout.weights is not None
        runs = int(layout.totals.sum()) if self.is_of_summaries else len(layout.cells)
        self.residual_df = runs - self.means.rank - len(self.unmeasured)

    def with_random_sds(self, sds: Sequence[float]) -> Experiment:
        """Return a copy whose random terms have these standard deviations, over σ."""
        pairs = zip(self.layout.random, sds, strict=True)
        terms = tuple(dataclasses.replace(term, sd=sd) for term, sd in pairs)
        other = copy.copy(self)
        other.layout = other.fitted = dataclasses.replace(self.layout, random=terms)
        return other

    @property
    def df(self) -> float:
        """The degrees of freedom of σ̂. An experiment that has none is refused."""
        if self.outside:
            return self.outside.df
        if self.residual_df < 1:
            raise ValueError(self._why_no_df())
        return float(self.residual_df)

    def _why_no_df(self) -> str:
        """Return the message which refuses an experiment that has no residual df."""
        cures = "replicate the experiment, or `pool` interactions that are surely zero"
        if self.layout.pooled:
            cures = "replicate the experiment, or `pool` more"
        if self.design.accepts_outside_sigma:
            cures += f", or {OUTSIDE_SIGMA}"
        if self.layout.pooled:
            return f"too little is pooled to leave any df, so sigma cannot be estimated: {cures}"
        if self.layout.totals.max() > 1:
            return (
                f"the {self.adjustments} use up the spare runs, so sigma cannot be estimated: "
                f"{cures}"
            )
        cause = "there is one run in each cell, so sigma cannot be estimated"
        if self.design.outcome._columns:
            return f"{cause}: {cures}"
        return f"{cause}. {IF_SUMMARIES}. Otherwise {cures}"

    @property
    def imbalance(self) -> float:
        """The expected factor on a comparison's variance from covariates that are still to come."""
        return chance_imbalance(len(self.unmeasured), self.residual_df)

    @property
    def adjustments(self) -> str:
        """What the means are adjusted for, in words: "blocks", "covariates", both or neither."""
        kinds = {"blocks": self.fitted.terms, "covariates": self.layout.covariates}
        return " and ".join(name for name, present in kinds.items() if present)


def chance_imbalance(covariates: int, df: float) -> float:
    """Return the mean factor by which unbalanced covariates enlarge a comparison's variance.

    It is 1 + k/(m − 1), for k covariates and m df left after them (docs/method/contrasts.md,
    "Covariates that are still to come").
    """
    if not covariates:
        return 1.0
    return 1 + covariates / (df - 1) if df > 1 else math.inf


def _refuse_empty_cells(layout: Layout) -> None:
    """Refuse a layout that lacks a combination of levels."""
    if (empty := np.flatnonzero(layout.counts == 0)).size:
        is_fraction = 2 * empty.size >= len(layout.counts) and not layout.pooled
        fraction = (
            ". A fraction needs `pool` as well" if is_fraction and len(layout.factors) > 2 else ""
        )
        more = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {layout.cell_name(int(empty[0]))} is empty{more}: every combination of "
            "levels needs at least one run with a response, unless you allow empty cells with "
            "`incomplete=True`" + fraction
        )
