"""What the responses give: the estimates and σ̂. No plan may import this."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .._warn import warn
from . import noise
from .runs.experiment import Experiment

_ROUNDINGS = 64  # in adjusting a residual, each up to the response's last place
_LARGEST_BASIS = 4_000_000  # values; past that, many responses are fitted one at a time


@dataclass(frozen=True)
class Observed:
    values: Any  # the coefficients are on the last axis, and any others are a batch
    sigma: Array | float
    spread: Array | None = None  # over σ, each row's own standard errors or covariance
    is_matrix: bool = False


def of_runs(experiment: Experiment, y: Array) -> Observed:
    means, residuals = experiment.means.fit(y)
    if experiment.outside:
        return Observed(means, experiment.outside.sigma)
    flat = "there is no variation within cells"
    if experiment.adjustments:
        flat += f" once the {experiment.adjustments} are allowed for"
    roundings = _ROUNDINGS if experiment.adjustments else 2
    return Observed(means, noise.from_residuals(residuals, experiment.df, y, flat, roundings).sigma)


class ManyResponses:
    """Least squares for any number of responses on one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, layout = experiment, experiment.layout
        self._basis = self._weights = None
        codes = [layout.filled_codes, *(term.codes for term in layout.terms)]
        if len(layout.cells) * sum(int(column.max()) + 1 for column in codes) <= _LARGEST_BASIS:
            columns = [column[:, None] == np.arange(column.max() + 1) for column in codes]
            slopes = [(x - x.mean()) / x.std() for x in layout.covariates.values() if x is not None]
            left = np.linalg.svd(np.column_stack([*columns, *slopes]) * 1.0, full_matrices=False)[0]
            self._basis = np.ascontiguousarray(left.T[: experiment.means.rank])
            self._weights = np.column_stack([experiment.means.fit(row)[0] for row in self._basis])

    def observed(self, responses: Array) -> Observed:
        """The runs are on the last axis. A response with a NaN, or with no variation, gets NaNs."""
        rows, batch = responses.reshape(-1, responses.shape[-1]), responses.shape[:-1]
        if self._basis is not None and self._weights is not None:
            means, lengths = _core.project(self._basis, self._weights, rows)
        else:
            means, lengths = self._one_at_a_time(rows)
        means = means.reshape(*batch, means.shape[-1])
        if self._experiment.outside:
            return Observed(means, self._experiment.outside.sigma)
        if (flat := np.flatnonzero(lengths == 0)).size:
            lengths[flat] = np.nan
            warn(
                f"{flat.size:,} of the responses have no variation from which to estimate sigma, "
                f"the first in row {flat[0]} (counting from 0): their intervals are NaN"
            )
        return Observed(means, lengths.reshape(batch) / math.sqrt(self._experiment.df))

    def _one_at_a_time(self, rows: Array) -> tuple[Array, Array]:
        means = np.full((len(rows), len(self._experiment.means.errors)), np.nan)
        lengths = np.full(len(rows), np.nan)
        for i in np.flatnonzero(np.isfinite(rows).all(axis=1)):
            means[i], residuals = self._experiment.means.fit(rows[i])
            is_exact = noise.is_rounding(residuals, rows[i], _ROUNDINGS)
            lengths[i] = 0 if is_exact else _core.norm(residuals)
        return means, lengths
