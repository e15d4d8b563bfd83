"""Hall's transformation, which takes the skewness g out of a t statistic."""

from __future__ import annotations

import numpy as np

from .._checks import Array


def transformed(t: Array, g: Array) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(np.isinf(t), t, t * (1 + g * t / 3 * (1 + g * t / 9)) + g / 6)


def end_at(edge: Array, estimate: Array, se: Array, g: Array | None) -> Array:
    """Return the value of the target at which the statistic, or its transformation, is `edge`."""
    if g is not None:
        root = np.cbrt(1 + g * (edge - g / 6))
        edge = 3 * (edge - g / 6) / (root * root + root + 1)
    return estimate - se * edge
