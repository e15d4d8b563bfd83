"""The errors of contrasts, from their coefficients' covariance or standard errors."""

from __future__ import annotations

import numpy as np

from ..._checks import Array

_ROUNDING = 1e-8  # in an eigenvalue of the correlations
# In a correlation. A sandwich of ill-conditioned matrices, as for year and year², loses this much.
_ASYMMETRY = 1e-2


def independent_errors(se: Array, weights: Array) -> Array:
    used = weights.any(axis=0)
    return weights[:, used] * se[used]


def correlated_errors(covariance: Array, name: str, weights: Array) -> Array:
    """Only the contrasts' own covariance need be sound: two-way clustering can spoil the rest."""
    used = np.flatnonzero(weights.any(axis=0))
    part, weights = covariance[np.ix_(used, used)], weights[:, used]
    if not np.isfinite(part).all():
        raise ValueError(f"{name} must be finite, but holds a NaN or an infinity")
    sizes = np.sqrt(np.abs(np.diag(part)))
    if (np.abs(part - part.T) > _ASYMMETRY * np.outer(sizes, sizes)).any():
        raise ValueError(f"{name} must be symmetric")
    part = (part + part.T) / 2
    if (of_coefficients := root(part)) is not None:
        return weights @ of_coefficients
    if (of_contrasts := root(weights @ part @ weights.T)) is not None:
        return of_contrasts
    raise ValueError(
        f"{name} must be positive semi-definite, but it gives some combination of target and prior "
        "a negative variance"
    )


def root(covariance: Array) -> Array | None:
    """A matrix whose product with its transpose is the covariance, if there is one."""
    sizes = np.sqrt(np.abs(np.diag(covariance)))
    units = np.where(sizes > 0, sizes, 1)
    values, vectors = np.linalg.eigh(covariance / units / units[:, None])
    if values[0] < -_ROUNDING or covariance[sizes == 0].any():
        return None
    kept = values > len(values) * np.finfo(float).eps * values[-1]
    result: Array = sizes[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return result
