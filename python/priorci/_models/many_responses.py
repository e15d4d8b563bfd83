"""Least squares for many responses on one experiment, such as the genes of one set of samples."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from .._checks import Array
from .._runtime import warn
from .experiment import Experiment
from .observed import ADJUSTING_ROUNDINGS, Observed, is_rounding

_LARGEST_BASIS = 4_000_000  # With more values in its dense design, responses are fitted singly.


class ManyResponses:
    """Fits any number of responses, by projecting each on an orthonormal basis of the design."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._basis = _orthonormal_basis(experiment)  # [vector, run]
        self._means_of_basis = None  # [cell, vector]
        if self._basis is not None:
            fits = [experiment.means.fit(vector)[0] for vector in self._basis]
            self._means_of_basis = np.column_stack(fits)

    def observed(self, responses: Array) -> Observed:
        """Return the cell means and σ̂ of each response, whose runs are on the last axis.

        A response with a missing value, or with no variation, gets NaNs and a warning.
        """
        experiment = self._experiment
        batch = responses.shape[:-1]
        rows = responses.reshape(-1, responses.shape[-1])
        if self._basis is not None and self._means_of_basis is not None:
            means, residual_norms = _core.project(self._basis, self._means_of_basis, rows)
        else:
            means, residual_norms = self._one_at_a_time(rows)
        if batch and (incomplete := np.flatnonzero(~np.isfinite(means[:, 0]))).size:
            warn(
                f"{incomplete.size:,} of the {len(rows):,} responses have a missing or infinite "
                f"value, the first in row {incomplete[0]} (counting from 0): their intervals are "
                "NaN. To use the runs that remain, give each such response as a table"
            )
        means = means.reshape(*batch, means.shape[-1])
        if experiment.outside:
            return Observed(means, experiment.outside.sigma)
        if (constant := np.flatnonzero(residual_norms == 0)).size:
            residual_norms[constant] = np.nan
            warn(
                f"{constant.size:,} of the responses have no variation from which to estimate "
                f"sigma, the first in row {constant[0]} (counting from 0): their intervals are NaN"
            )
        return Observed(means, residual_norms.reshape(batch) / math.sqrt(experiment.df))

    def residuals(self, rows: Array) -> Array:
        """Return the residuals of responses that are given as [response, run]."""
        if self._basis is None:
            return np.array([self._experiment.means.fit(row)[1] for row in rows])
        centred = rows - rows[:, :1]  # This keeps a large offset from costing digits.
        centred -= centred @ self._basis.T @ self._basis
        return centred

    def _one_at_a_time(self, rows: Array) -> tuple[Array, Array]:
        """Return the means as [response, cell], and the length of each response's residuals."""
        model = self._experiment.means
        means = np.full((len(rows), len(model.root)), np.nan)
        residual_norms = np.full(len(rows), np.nan)
        for row in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            means[row], residuals = model.fit(rows[row])
            is_exact = is_rounding(residuals, rows[row], ADJUSTING_ROUNDINGS)
            residual_norms[row] = 0 if is_exact else _core.norm(residuals)
        return means, residual_norms


def _orthonormal_basis(experiment: Experiment) -> Array | None:
    """Return a basis of the design's columns as [vector, run], or None if it would be too large."""
    layout = experiment.fitted
    codes = [layout.filled_codes, *(term.codes for term in layout.terms)]
    if len(layout.cells) * sum(int(column.max()) + 1 for column in codes) > _LARGEST_BASIS:
        return None
    indicators = [column[:, None] == np.arange(column.max() + 1) for column in codes]
    if layout.pooled:
        indicators[0] = layout.basis_of_kept_effects()[layout.cells]
    covariates = [(x - x.mean()) / x.std() for x in layout.covariates.values() if x is not None]
    design = np.column_stack([*indicators, *covariates]).astype(float)
    vectors = np.linalg.svd(design, full_matrices=False)[0]
    return np.ascontiguousarray(vectors.T[: experiment.means.rank])
