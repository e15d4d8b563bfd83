"""Least squares by the SVD, for designs of any rank."""

from __future__ import annotations

import numpy as np

from .._checks import Array


class LeastSquares:
    def __init__(self, design: Array, y: Array) -> None:
        # Columns are scaled first, so that the rank does not depend on their units.
        sizes = np.abs(design).max(axis=0)
        self._sizes = np.where(sizes > 0, sizes, 1)
        left, singular, right = np.linalg.svd(design / self._sizes, full_matrices=False)
        rank = int((singular > singular[0] * max(design.shape) * np.finfo(float).eps).sum())
        left, self._singular, self._right = left[:, :rank], singular[:rank], right[:rank]
        self.df = len(y) - rank

        # Refining in extended precision keeps the digits of a response with a large offset.
        self._coefficients = np.zeros(design.shape[1], np.longdouble)
        residuals = y.astype(np.longdouble)
        for _ in range(2):
            step = (residuals.astype(float) @ left / self._singular) @ self._right / self._sizes
            self._coefficients += step
            for column, coefficient in zip(design.T, step.astype(np.longdouble), strict=True):
                residuals -= column.astype(np.longdouble) * coefficient
        self.residuals: Array = residuals.astype(float)

    def estimate(self, weights: Array, less: float = 0) -> float:
        return float(weights @ self._coefficients - less)

    def error_vector(self, weights: Array, name: str) -> Array:
        """The contrast's error, over σ, in terms of independent standard normal variables."""
        scaled = weights / self._sizes
        inside = self._right @ scaled
        if np.abs(scaled - inside @ self._right).max() > 1e-8 * np.abs(scaled).max():
            raise ValueError(
                f"{name} cannot be estimated: the columns of X are linearly dependent, and it "
                "depends on how they are told apart. Drop a redundant column, or use a contrast "
                "that the design can estimate"
            )
        result: Array = inside / self._singular
        return result
