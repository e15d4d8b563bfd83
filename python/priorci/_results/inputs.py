"""A batch's inputs, which are copied only when they are small."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _labels
from .._checks import Array

MOST_COPIED = 1 << 19  # values; a larger batch is kept by reference


def kept(values: Array) -> Array:
    return values.copy() if values.size <= MOST_COPIED else values


def check_unchanged(fingerprint: int, first: int) -> None:
    if fingerprint != first:
        raise ValueError(
            "the estimates or sigma have changed since apply, which does not copy a large "
            "batch: read the result before reusing them, or pass copies"
        )


def with_sigma(estimates: Array, given: ArrayLike, rows: Any = None) -> tuple[Array, Array | float]:
    """One sigma for all the experiments, or one for each. `rows` are the estimates' labels."""
    if isinstance(given, float) or type(given) is int:
        return estimates, float(given)
    sigma, _, labels = _labels.read(given, "sigma")
    sigma = _labels.Axis("rows", rows).align(sigma, labels, "sigma")
    if sigma.ndim == 0:
        return estimates, float(sigma)
    try:
        batch = np.broadcast_shapes(estimates.shape[:-1], sigma.shape)
    except ValueError:
        raise ValueError(
            f"sigma has shape {sigma.shape}, which does not broadcast against the batch of "
            f"experiments, of shape {estimates.shape[:-1]}"
        ) from None
    estimates = np.broadcast_to(estimates, (*batch, estimates.shape[-1]))
    return np.ascontiguousarray(estimates), np.ascontiguousarray(np.broadcast_to(sigma, batch))
