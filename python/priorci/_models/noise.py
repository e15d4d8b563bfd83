"""σ and its degrees of freedom: from outside the data, or from the residuals."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _interruptible
from .._checks import Array

OUTSIDE_SIGMA = "give an estimate from outside the data as sigma (--sigma)"


class Noise(NamedTuple):
    sigma: float
    df: float


def outside(sigma: Any, df: Any) -> Noise | None:
    if sigma is None:
        if df is not None:
            raise ValueError(
                "df is the degrees of freedom of an outside sigma: give sigma too, or leave df out"
            )
        return None
    return Noise(
        _checks.positive(sigma, "sigma"), math.inf if df is None else _checks.real(df, "df")
    )


def exact_sum(values: Array) -> float:
    """Correctly rounded, and so the same in any order."""
    parts = (values[part].tolist() for part in _interruptible.parts(len(values)))
    return math.fsum(itertools.chain.from_iterable(parts))


def from_residuals(residuals: Array, df: float, size: float, flat: str) -> Noise:
    """σ̂, whatever the rows' order. `size` is the response's, and `flat` says what σ̂ = 0 means."""
    largest = float(np.abs(residuals).max())
    if largest <= 2 * np.spacing(size):
        raise ValueError(f"{flat}, so sigma cannot be estimated: {OUTSIDE_SIGMA}")
    return Noise(largest * math.sqrt(exact_sum((residuals / largest) ** 2) / df), df)
