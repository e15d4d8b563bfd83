"""An estimate of σ, such as one from outside the data."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .. import _checks

OUTSIDE_SIGMA = "give an estimate from outside the data as `sigma`"
IF_SUMMARIES = (
    "If each row is the mean of several runs, name the columns of their number and their standard "
    "deviation, with `outcome=Normal(n=..., sd=...)`"
)


class Noise(NamedTuple):
    """An estimate of σ, and its degrees of freedom."""

    sigma: float
    df: float


def outside_noise(sigma: Any, df: Any) -> Noise | None:
    """Return the estimate of σ that the user gave from outside the data, or None."""
    if sigma is None:
        if df is not None:
            raise ValueError(
                "df is the degrees of freedom of an outside sigma: give sigma too, or leave df out"
            )
        return None
    return Noise(
        _checks.positive(sigma, "sigma"), math.inf if df is None else _checks.degrees_of_freedom(df)
    )
