"""What the responses give: the estimates, and σ̂."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.noise import OUTSIDE_SIGMA, Noise
from .._runtime import warn
from .likelihoods import Likelihood

# Residuals count as zero within so many units in the response's last place. Adjusting for blocks
# or covariates takes many more operations than subtracting a mean.
PLAIN_ROUNDINGS = 2
ADJUSTING_ROUNDINGS = 64
# in adjusting a residual, each up to the response's last place


class Observed(NamedTuple):
    """The estimates of one experiment or a batch, with what scales their errors."""

    values: Any  # the coefficients are on the last axis, and any others are a batch
    sigma: Array | float
    own_errors: Array | None = None  # over σ, each row's own standard errors or covariance
    is_matrix: bool = False
    likelihood: Likelihood | None = None  # of proportions or counts; `values` are then smoothed

    def ignoring(self, unused: Indices) -> Observed:
        """Return the same data, with zeros for any missing values of the unused coefficients.

        A coefficient with no weight, such as an aliased one, must not make the intervals NaN.
        """
        values = _with_zeros_if_missing(self.values, unused, -1)
        own_errors = self.own_errors
        if own_errors is not None:
            own_errors = _with_zeros_if_missing(own_errors, unused, -1)
            if self.is_matrix:
                own_errors = _with_zeros_if_missing(own_errors, unused, -2)
        return self._replace(values=values, own_errors=own_errors)

    def with_possible_sigma(self) -> Observed:
        """Return the same batch, with NaN and a warning for any row's σ that is not positive.

        That is only where each row has its own errors, whose faults also spoil one row alone.
        """
        if self.own_errors is None or isinstance(self.sigma, float):
            return self
        if not (is_impossible := self.sigma <= 0).any():
            return self
        rows = np.flatnonzero(is_impossible)
        warn(
            f"{rows.size:,} of the {self.sigma.size:,} rows got NaNs, the first in row {rows[0]} "
            "(counting from 0): sigma must be positive"
        )
        return self._replace(sigma=np.where(is_impossible, np.nan, self.sigma))


def _with_zeros_if_missing(values: Array, positions: Indices, axis: int) -> Array:
    if np.isfinite(values.take(positions, axis)).all():
        return values
    values = values.copy()
    np.moveaxis(values, axis, 0)[positions] = 0
    return values


def residual_noise(
    residuals: Array,
    df: float,
    responses: Array,
    fault: str,
    roundings: int = PLAIN_ROUNDINGS,
    cure: str = OUTSIDE_SIGMA,
) -> Noise:
    """Return σ̂ and its df. No order of the rows changes it.

    Residuals that are all zero are refused, with `fault` as the cause and `cure` as the advice.
    """
    if is_rounding(residuals, responses, roundings):
        raise ValueError(f"{fault}, so sigma cannot be estimated: {cure}")
    return Noise(_core.norm(residuals) / math.sqrt(df), float(df))


def is_rounding(residuals: Array, y: Array, roundings: int) -> bool:
    """Return whether every residual is within that many roundings of the responses."""
    return bool(_largest(residuals) <= roundings * np.spacing(_largest(y)))


def _largest(values: Array) -> float:
    return float(max(values.max(), -values.min()))
