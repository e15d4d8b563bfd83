"""Fitting proportions or counts: the dispersion, the smoothed fit, and the likelihood.

See docs/method/counts.md. Each run has `events`, and its weight in the layout is its trials or its
exposure.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._core import ConvergenceError
from .._design.layout import Layout
from .._design.links import Link
from .._design.outcomes import Binomial, CountOutcome
from .._phrases import joined
from .experiment import Experiment, PlainMeans
from .likelihoods import CellLikelihood, Likelihood

_VISIBLE = 1e-7  # A target's weight on what cannot be estimated that is more than rounding.


class CountFit(NamedTuple):
    """The two fits of one experiment's counts, before any dispersion is allowed for."""

    smoothed: Array  # Each filled cell's mean in the smoothed fit, on the link's scale.
    root: Array  # Of their covariance, as [cell, source].
    fitted: Array  # Each run's proportion or rate, by maximum likelihood.
    smoothed_runs: Array  # The same in the smoothed fit.
    likelihood: Likelihood


class CountDesign(Protocol):
    """An experiment's design, ready for any counts."""

    def root_at(self, means: Array) -> Array:
        """Return the root of Wald's covariance of the cells, if they have those true means."""

    def fit(self, events: Array) -> CountFit:
        """Return the fits to each run's events."""


def count_design(experiment: Experiment, link: Link) -> CountDesign:
    """Return the simplest design that serves the experiment."""
    if isinstance(experiment.means, PlainMeans) and not experiment.layout.terms:
        return _CellsAlone(experiment.layout, link)
    from .count_regression import Regression  # This loads SciPy.

    return Regression(experiment.layout, link)


def checked_fit(experiment: Experiment, link: Link, events: Array, targets: Array) -> CountFit:
    """Return the fits, or refuse covariates that leave one of those targets no finite estimate.

    A cell or a block with no events does no harm, as the score test still gives finite ends. But
    once a slope is infinite, the fits with a target held are no longer determined.
    """
    layout = experiment.layout
    design = count_design(experiment, link)
    if not layout.covariates:
        return design.fit(events)
    refusal = ValueError(
        f"the covariates ({joined(list(layout.covariates))}) separate the runs that have events "
        "from those that have none, so their slopes are infinite, and no interval can be adjusted "
        "for them: leave one out of `covariates`"
    )
    try:
        fit = design.fit(events)
    except ConvergenceError:
        raise refusal from None
    runs = varying_runs(link, fit.fitted)
    if len(runs) == len(events):
        return fit
    unadjusted = Experiment(experiment.design, dataclasses.replace(layout, covariates={}))
    others = varying_runs(link, count_design(unadjusted, link).fit(events).fitted)
    if (
        len(others) > len(runs)
        and (
            _are_determined(experiment, runs, targets)
            < _are_determined(unadjusted, others, targets)
        ).any()
    ):
        raise refusal
    return fit


def _are_determined(experiment: Experiment, runs: Indices, targets: Array) -> NDArray[np.bool_]:
    """Return which targets those runs alone can estimate."""
    if not runs.size:
        return np.zeros(len(targets), bool)
    layout = experiment.layout
    kept = layout.subset(runs)
    design = dataclasses.replace(experiment.design, allows_empty_cells=True)
    is_kept = np.isin(layout.modelled, kept.modelled)
    hidden = np.abs(targets[:, is_kept] @ Experiment(design, kept).means.unknown) > _VISIBLE
    # A mean is at the covariates' own means, so it needs the slope of one that is now constant.
    has_slopes = len(kept.covariates) == len(layout.covariates)
    is_placed = has_slopes | (np.abs(targets.sum(axis=1)) < _VISIBLE)
    return np.asarray(~targets[:, ~is_kept].any(axis=1) & ~hidden.any(axis=1) & is_placed)


def sizes_of(layout: Layout) -> Array:
    """Return each run's trials or exposure."""
    return np.ones(len(layout.cells)) if layout.weights is None else layout.weights


class _CellsAlone:
    """A model of cells alone, whose fit is each cell's events over its size."""

    def __init__(self, layout: Layout, link: Link) -> None:
        self._link = link
        self._cells = layout.filled_codes
        self._sizes = layout.totals[layout.filled].astype(float)

    def root_at(self, means: Array) -> Array:
        return np.diag(np.sqrt(self._link.variance(means) / self._sizes))

    def fit(self, events: Array) -> CountFit:
        totals = np.bincount(self._cells, events).astype(float)
        means = np.divide(*self._link.smoothed(totals, self._sizes))
        likelihood = CellLikelihood(self._link.name, totals, self._sizes, dispersion=1.0)
        fitted = (totals / self._sizes)[self._cells]
        return CountFit(
            self._link.of(means), self.root_at(means), fitted, means[self._cells], likelihood
        )


def varying_runs(link: Link, fitted: Array) -> Indices:
    """Return the positions of the runs whose fitted variance is not 0."""
    return np.flatnonzero((fitted > 0) & (fitted < 1) if link.is_binomial else fitted > 0)


def known_dispersion(outcome: CountOutcome, layout: Layout) -> tuple[float, str] | None:
    """Return the dispersion and where it is from, or None if replicates must show it."""
    if outcome.dispersion:
        return outcome.dispersion, "given"
    is_of_ones = layout.weights is not None and layout.weights.max() == 1
    if isinstance(outcome, Binomial) and (
        is_of_ones or (outcome._has_single_trials and not layout.units)
    ):
        return 1.0, "single trials"
    return None


def pearson(experiment: Experiment, link: Link, events: Array, fitted: Array) -> tuple[float, int]:
    """Return Pearson's X² and its df.

    Runs whose fitted variance is 0 are left out, with the coefficients that only they determine.
    """
    layout = experiment.layout
    runs = varying_runs(link, fitted)
    if not runs.size:
        return 0.0, 0
    means = fitted[runs]
    sizes = sizes_of(layout)[runs]
    expected = sizes * means
    variances = sizes * link.outcome_variance(means)
    rank = experiment.means.rank
    if len(runs) < len(fitted):
        design = dataclasses.replace(experiment.design, allows_empty_cells=True)
        rank = Experiment(design, layout.subset(runs)).means.rank
    return float(((events[runs] - expected) ** 2 / variances).sum()), len(runs) - rank
