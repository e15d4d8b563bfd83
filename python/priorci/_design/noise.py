"""σ and its degrees of freedom: from outside the data, or from the residuals."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks, _core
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
    return Noise(_checks.positive(sigma, "sigma"), math.inf if df is None else checked_df(df))


def from_residuals(residuals: Array, df: float, y: Array, flat: str, roundings: int = 2) -> Noise:
    """σ̂, whatever the rows' order. `flat` says what σ̂ = 0 means."""
    if is_rounding(residuals, y, roundings):
        raise ValueError(f"{flat}, so sigma cannot be estimated: {OUTSIDE_SIGMA}")
    return Noise(_core.norm(residuals) / math.sqrt(df), float(df))


def is_rounding(residuals: Array, y: Array, roundings: int) -> bool:
    """Whether they are all within that many units in the last place of y."""
    return bool(_largest(residuals) <= roundings * np.spacing(_largest(y)))


def checked_df(df: Any) -> float:
    if not (number := _checks.real(df, "df")) >= 1:
        raise ValueError(f"df must be at least 1, or infinite for a known sigma, not {number:g}")
    return number


def _largest(values: Array) -> float:
    return float(max(values.max(), -values.min()))
