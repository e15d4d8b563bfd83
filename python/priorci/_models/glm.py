"""Logistic and Poisson regression on cells, blocks and covariates, with or without a target held.

A fit is its linear predictor η, with a value for each row. A target is a weighted sum of those. A
cell or a block with no events has no finite fit, and its η drifts down until its fitted count is
negligible. That does no harm here, since no coefficient is ever needed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Indices
from .._design.links import expit

# The least weight of a row. It stops a drift before the weights' range can spoil the arithmetic.
_LEAST_WEIGHT = 1e-10
_NO_VARIANCE = 1e-8  # A row with a smaller fitted variance has drifted.
_LARGE_RESIDUAL = (
    1e3  # Rounding grows with the residuals, so past this all these tolerances do too.
)
# These are compared with the fall in the deviance that a step predicts.
_SURE = 1e-2  # Under this the step is taken untested, as the test could see mostly rounding.
_SETTLED = 1e-9
_NEGLIGIBLE = 1e-4  # A fit that is only creeping, as under separation, may stop with this left.
_LONGEST_STEP = 3  # in η. The curvature changes by about e for each unit.
_USUAL_STEPS = 40  # A fit that needs more is being held back by the least weights.
_FAR_OUT = 50  # in η
_CREEPING_STEPS = 100
_MOST_STEPS = 1000
_MOST_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class Glm:
    """A design and its counts. The rows are sorted by the absorbed term's blocks."""

    is_binomial: bool
    basis: Array  # [row, vector]: the columns of the design, other than the absorbed blocks.
    block_sizes: Indices  # The rows in each absorbed block.
    events: Array
    sizes: Array  # The trials, or the exposure.

    def residuals_and_variances(self, predictor: Array) -> tuple[Array, Array]:
        """Return each row's events less its fitted events, and their variance."""
        if not self.is_binomial:
            fitted = self.sizes * np.exp(predictor)
            return self.events - fitted, fitted
        mean = expit(predictor)
        rest = expit(-predictor)
        return self.events * rest - (self.sizes - self.events) * mean, self.sizes * mean * rest

    def skewness(self, predictor: Array, weights: Array) -> float:
        """Return the skewness of the sum of the counts with those weights, at that fit."""
        variances = weights**2 * self.residuals_and_variances(predictor)[1]
        third = (variances * weights) @ (
            -np.tanh(predictor / 2) if self.is_binomial else np.ones(len(weights))
        )
        return float(third / variances.sum() ** 1.5) if variances.any() else 0.0

    def has_drifted(self, predictor: Array) -> NDArray[np.bool_]:
        """Return which rows of a fit have no variance, as their own fit is not finite."""
        residuals, variances = self.residuals_and_variances(predictor)
        return variances < _NO_VARIANCE * _roughness(residuals)

    def deviance(self, predictor: Array) -> float:
        """Return twice the negative log likelihood, up to a constant."""
        cumulant = np.logaddexp(0, predictor) if self.is_binomial else np.exp(predictor)
        return float(2 * (self.sizes @ cumulant - self.events @ predictor))

    def weights(self, predictor: Array) -> Array:
        """Return each row's weight in the information, which is never quite 0."""
        residuals, variances = self.residuals_and_variances(predictor)
        return np.maximum(variances, _LEAST_WEIGHT * _roughness(residuals))

    def solve(self, weights: Array, columns: Array) -> Array:
        """Return X (XᵀWX)⁻¹ Xᵀ times those columns, which are [row, column]."""
        weights = weights[:, None]
        starts = np.cumsum(self.block_sizes) - self.block_sizes
        totals = np.add.reduceat(weights, starts)

        def by_block(values: Array) -> Array:
            return np.repeat(np.add.reduceat(values, starts) / totals, self.block_sizes, axis=0)

        within = self.basis - by_block(weights * self.basis)
        triangle: Any = np.linalg.qr(np.sqrt(weights) * within, mode="r")
        coefficients = np.linalg.solve(triangle, np.linalg.solve(triangle.T, within.T @ columns))
        return np.asarray(within @ coefficients + by_block(columns))

    def safe_fraction(self, predictor: Array, step: Array) -> float:
        """Return the share of a step that moves no row far against its own counts.

        A row's loss grows only linearly once it is far from its counts, so it may then go further.
        """
        log_sizes = np.log(self.sizes)
        room_below = _LONGEST_STEP + np.abs(predictor) / 2
        room_above = _LONGEST_STEP + np.maximum(-predictor - log_sizes, 0)
        if self.is_binomial:
            room_above = np.where(
                self.events < self.sizes, np.maximum(room_above, room_below), np.inf
            )
            room_below = np.maximum(room_below, _LONGEST_STEP + predictor - log_sizes)
        rises = step / room_above
        falls = -(step / room_below)[self.events > 0]
        return 1 / float(max(rises.max(), falls.max(initial=1)))

    def fit(self, predictor: Array, target: Array | None = None) -> tuple[Array, Array, float]:
        """Return the maximum-likelihood η, by Newton's method from the given one.

        With a `target`, which has a weight for each row, its value is held as it is at the start.
        The other results are then the covariance of η with the target, and the signed score
        statistic.
        """
        held = np.zeros(len(predictor)) if target is None else target
        is_settled = False
        for count in range(_MOST_STEPS):
            residuals, variances = self.residuals_and_variances(predictor)
            roughness = _roughness(residuals)
            least: Array | float = _LEAST_WEIGHT * roughness
            if count > _USUAL_STEPS:
                # A covariate that separates the rows can carry some so far that even their least
                # weight is most of the curvature.
                least = least / (1 + (predictor / _FAR_OUT) ** 2)
            weights = np.maximum(variances, least)
            step, covariance = self.solve(weights, np.column_stack([residuals, held])).T
            z = 0.0
            if target is not None:
                error = math.sqrt(target @ covariance)
                z = float(residuals @ covariance / error)
                step = step - covariance * (z / error)
            fall = step**2 @ weights / roughness
            if is_settled:
                return predictor, covariance, z
            # One more pass follows, so that the statistic is that of the settled fit.
            is_settled = fall < (_NEGLIGIBLE if count > _CREEPING_STEPS else _SETTLED) * (1 + z * z)
            step = step * self.safe_fraction(predictor, step)
            if fall * roughness > _SURE:
                before = self.deviance(predictor)
                for _ in range(_MOST_HALVINGS):
                    if self.deviance(predictor + step) <= before:
                        break
                    step = step / 2
            predictor = predictor + step
        raise _core.ConvergenceError("the fit of the counts did not converge")


def _roughness(residuals: Array) -> float:
    """Return the factor, of at least 1, by which those residuals loosen the tolerances."""
    return max(float(np.abs(residuals).max()) / _LARGE_RESIDUAL, 1)
