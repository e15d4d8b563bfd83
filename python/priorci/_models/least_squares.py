"""Least squares by the SVD, for designs of any rank."""

from __future__ import annotations

import numpy as np

from .._checks import Array

_OUTSIDE = 1e-8  # a contrast's part outside the design's row space that is more than rounding


class RowSpace:
    """The contrasts that a design can estimate."""

    def __init__(self, design: Array) -> None:
        # Columns are scaled first, so that the rank does not depend on their units.
        sizes = np.abs(design).max(axis=0)
        self.sizes = np.where(sizes > 0, sizes, 1)
        left, singular, right = np.linalg.svd(design / self.sizes, full_matrices=False)
        rank = int((singular > singular[0] * max(design.shape) * np.finfo(float).eps).sum())
        self.left, self.singular, self.right = left[:, :rank], singular[:rank], right[:rank]

    def coordinates(self, weights: Array, name: str) -> Array:
        scaled = weights / self.sizes
        inside: Array = self.right @ scaled
        if np.abs(scaled - inside @ self.right).max() > _OUTSIDE * np.abs(scaled).max():
            raise ValueError(
                f"{name} cannot be estimated: the columns of X are linearly dependent, and it "
                "depends on how they are told apart. Drop a redundant column, or use a contrast "
                "that the design can estimate"
            )
        return inside


class LeastSquares:
    def __init__(self, design: Array, y: Array) -> None:
        self._space = space = RowSpace(design)
        self.df = len(y) - len(space.singular)

        # Refining in extended precision keeps the digits of a response with a large offset.
        self._coefficients = np.zeros(design.shape[1], np.longdouble)
        residuals = y.astype(np.longdouble)
        for _ in range(2):
            step = (
                (residuals.astype(float) @ space.left / space.singular) @ space.right / space.sizes
            )
            self._coefficients += step
            for column, coefficient in zip(design.T, step.astype(np.longdouble), strict=True):
                residuals -= column.astype(np.longdouble) * coefficient
        self.residuals: Array = residuals.astype(float)

    def estimate(self, weights: Array, less: float = 0) -> float:
        return float(weights @ self._coefficients - less)

    def error_vector(self, weights: Array, name: str) -> Array:
        result: Array = self._space.coordinates(weights, name) / self._space.singular
        return result
