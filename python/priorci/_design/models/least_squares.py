"""Least squares by the SVD, for designs of any rank."""

from __future__ import annotations

import numpy as np

from ..._checks import Array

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

    def holds(self, weights: Array) -> bool:
        """Whether all those rows can be estimated."""
        scaled = weights / self.sizes
        outside = np.abs(scaled - scaled @ self.right.T @ self.right).max(axis=1)
        return bool((outside <= _OUTSIDE * np.abs(scaled).max(axis=1)).all())

    def errors_of(self, weights: Array) -> Array:
        errors: Array = weights / self.sizes @ self.right.T / self.singular
        return errors


class LeastSquares:
    def __init__(self, design: Array, y: Array) -> None:
        self.space = space = RowSpace(design)
        self.df = len(y) - len(space.singular)

        # Refining in extended precision keeps the digits of a response with a large offset.
        self.coefficients = np.zeros(design.shape[1], np.longdouble)
        residuals = y.astype(np.longdouble)
        for _ in range(2):
            step = (
                (residuals.astype(float) @ space.left / space.singular) @ space.right / space.sizes
            )
            self.coefficients += step
            for column, coefficient in zip(design.T, step.astype(np.longdouble), strict=True):
                residuals -= column.astype(np.longdouble) * coefficient
        self.residuals: Array = residuals.astype(float)
