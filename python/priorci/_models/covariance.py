"""Coefficients that come with their covariance, and no data."""

from __future__ import annotations

import numpy as np

from .._checks import Array
from .least_squares import RowSpace

_ROUNDING = 1e-8  # in a correlation, or an eigenvalue of the correlations


def root(covariance: Array, name: str) -> Array:
    """A matrix whose product with its transpose is the covariance."""
    if not np.isfinite(covariance).all():
        raise ValueError(f"{name} must be finite, but holds a NaN or an infinity")
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    units = np.where(sizes > 0, sizes, 1)
    correlation = covariance / units / units[:, None]
    if np.abs(correlation - correlation.T).max() > 100 * _ROUNDING:
        raise ValueError(f"{name} must be symmetric")
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if values[0] < -_ROUNDING or covariance[sizes == 0].any():
        raise ValueError(
            f"{name} must be positive semi-definite, but it gives some contrast a negative variance"
        )
    kept = values > len(values) * np.finfo(float).eps * values[-1]
    result: Array = sizes[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return result


class Covaried:
    """`design` has the row space of the model's, if that is known, to say what is estimable."""

    def __init__(self, values: Array, covariance: Array, design: Array | None) -> None:
        self._values = values
        self._root = root(covariance, "the fit's covariance")
        self._space = None if design is None else RowSpace(design)

    def estimate(self, weights: Array, less: float = 0) -> float:
        return float(weights @ self._values - less)

    def error_vector(self, weights: Array, name: str) -> Array:
        if self._space is not None:
            self._space.coordinates(weights, name)
        return weights @ self._root
