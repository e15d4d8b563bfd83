"""Least squares for many responses on one experiment, such as the genes of one set of samples."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np

from .. import _core
from .._checks import Array
from .._design.experiment import Experiment
from .._design.observed import ADJUSTING_ROUNDINGS, Observed, is_rounding
from .._runtime import warn

_LARGEST_BASIS = 4_000_000  # values; past that, many responses are fitted one at a time
_solvers: WeakKeyDictionary[Experiment, _ManyResponses] = WeakKeyDictionary()


def observed_batch(experiment: Experiment, responses: Array) -> Observed:
    """Many responses on one experiment, with the runs on the last axis."""
    if experiment not in _solvers:
        _solvers[experiment] = _ManyResponses(experiment)
    return _solvers[experiment].observed(experiment, responses)


class _ManyResponses:
    """Least squares for any number of responses on one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        layout = experiment.fitted
        self._basis = self._weights = None
        codes = [layout.filled_codes, *(term.codes for term in layout.terms)]
        if len(layout.cells) * sum(int(column.max()) + 1 for column in codes) <= _LARGEST_BASIS:
            columns = [column[:, None] == np.arange(column.max() + 1) for column in codes]
            slopes = [(x - x.mean()) / x.std() for x in layout.covariates.values() if x is not None]
            left = np.linalg.svd(np.column_stack([*columns, *slopes]) * 1.0, full_matrices=False)[0]
            self._basis = np.ascontiguousarray(left.T[: experiment.means.rank])
            self._weights = np.column_stack([experiment.means.fit(row)[0] for row in self._basis])

    def observed(self, experiment: Experiment, responses: Array) -> Observed:
        """A response with a NaN, or with no variation, gets NaNs."""
        rows, batch = responses.reshape(-1, responses.shape[-1]), responses.shape[:-1]
        if self._basis is not None and self._weights is not None:
            means, lengths = _core.project(self._basis, self._weights, rows)
        else:
            means, lengths = self._one_at_a_time(experiment, rows)
        if batch and (incomplete := np.flatnonzero(~np.isfinite(means[:, 0]))).size:
            warn(
                f"{incomplete.size:,} of the {len(rows):,} responses have a missing or infinite "
                f"value, the first in row {incomplete[0]} (counting from 0): their intervals are "
                "NaN. To use the runs that remain, give each such response as a table"
            )
        means = means.reshape(*batch, means.shape[-1])
        if experiment.outside:
            return Observed(means, experiment.outside.sigma)
        if (flat := np.flatnonzero(lengths == 0)).size:
            lengths[flat] = np.nan
            warn(
                f"{flat.size:,} of the responses have no variation from which to estimate sigma, "
                f"the first in row {flat[0]} (counting from 0): their intervals are NaN"
            )
        return Observed(means, lengths.reshape(batch) / math.sqrt(experiment.df))

    def _one_at_a_time(self, experiment: Experiment, rows: Array) -> tuple[Array, Array]:
        means = np.full((len(rows), len(experiment.means.root)), np.nan)
        lengths = np.full(len(rows), np.nan)
        for i in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            means[i], residuals = experiment.means.fit(rows[i])
            is_exact = is_rounding(residuals, rows[i], ADJUSTING_ROUNDINGS)
            lengths[i] = 0 if is_exact else _core.norm(residuals)
        return means, lengths
