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

from .. import _core
from .._checks import Array, Indices
from .links import expit

# The least weight of a row. It stops a drift before the weights' range can spoil the arithmetic.
_LEAST_WEIGHT = 1e-10
NO_VARIANCE = 1e-8  # A row with a smaller fitted variance has drifted.
# These are compared with the fall in the deviance that a step predicts.
_SURE = 1e-2  # Under this the step is taken untested, as the test could see mostly rounding.
_SETTLED = 1e-9
_LONGEST_STEP = 3  # in η. The curvature changes by about e for each unit.
_MOST_STEPS = 500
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
        """Return each row's events less its fitted events, and its variance, which is its weight."""
        if not self.is_binomial:
            fitted = self.sizes * np.exp(predictor)
            return self.events - fitted, fitted
        mean = expit(predictor)
        rest = expit(-predictor)
        return self.events * rest - (self.sizes - self.events) * mean, self.sizes * mean * rest

    def deviance(self, predictor: Array) -> float:
        """Return twice the negative log likelihood, up to a constant."""
        cumulant = np.logaddexp(0, predictor) if self.is_binomial else np.exp(predictor)
        return float(2 * (self.sizes @ cumulant - self.events @ predictor))

    def solve(self, weights: Array, columns: Array) -> Array:
        """Return X (XᵀWX)⁻¹ Xᵀ times those columns, which are [row, column]."""
        weights = np.maximum(weights, _LEAST_WEIGHT)[:, None]
        starts = np.cumsum(self.block_sizes) - self.block_sizes
        totals = np.add.reduceat(weights, starts)

        def by_block(values: Array) -> Array:
            return np.repeat(np.add.reduceat(values, starts) / totals, self.block_sizes, axis=0)

        within = self.basis - by_block(weights * self.basis)
        triangle: Any = np.linalg.qr(np.sqrt(weights) * within, mode="r")
        coefficients = np.linalg.solve(triangle, np.linalg.solve(triangle.T, within.T @ columns))
        return np.asarray(within @ coefficients + by_block(columns))

    def safe_share(self, predictor: Array, step: Array) -> float:
        """Return the share of a step that moves no row far against its own counts."""
        scarce = np.log(self.sizes)  # A row's fitted events are under 1 where η is under −scarce.
        rise = step - np.maximum(-predictor - scarce, 0)
        fall = -step
        if self.is_binomial:
            rise = np.where(self.events < self.sizes, rise, 0)
            fall = fall - np.maximum(predictor - scarce, 0)
        longest = max(rise.max(), fall[self.events > 0].max(initial=0))
        return 1.0 if longest <= _LONGEST_STEP else float(_LONGEST_STEP / longest)

    def fit(self, predictor: Array, target: Array | None = None) -> tuple[Array, Array, float]:
        """Return the maximum-likelihood η, by Newton's method from the given one.

        With a `target`, which has a weight for each row, its value is held as it is at the start.
        The other results are then the covariance of η with the target, and the signed score
        statistic.
        """
        held = np.zeros(len(predictor)) if target is None else target
        is_settled = False
        for _ in range(_MOST_STEPS):
            residuals, variances = self.residuals_and_variances(predictor)
            step, covariance = self.solve(variances, np.column_stack([residuals, held])).T
            z = 0.0
            if target is not None:
                error = math.sqrt(target @ covariance)
                z = float(residuals @ covariance / error)
                step = step - covariance * (z / error)
            fall = step**2 @ np.maximum(variances, _LEAST_WEIGHT)
            if is_settled:
                return predictor, covariance, z
            # One more pass follows, so that the statistic is that of the settled fit.
            is_settled = fall < _SETTLED * (1 + z * z)
            step = step * self.safe_share(predictor, step)
            if fall > _SURE:
                before = self.deviance(predictor)
                for _ in range(_MOST_HALVINGS):
                    if self.deviance(predictor + step) <= before:
                        break
                    step = step / 2
            predictor = predictor + step
        raise _core.ConvergenceError("the fit of the counts did not converge")
