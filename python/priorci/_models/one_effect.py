"""Independent estimates that are believed to be of one effect (docs/method/subgroups.md)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices


class OneEffect(NamedTuple):
    """The belief's statistic and ρ for each group, and what each set of groups says together."""

    statistic: Array
    rho: Array
    estimate: Array  # of each set: the weighted mean
    se: Array
    p_value: Array  # of each set's test of the belief, or NaN if it has under two groups


def one_effect(
    estimates: Array, errors: Array, sets: Indices, dfs: Array | None = None
) -> OneEffect:
    """Return the reduction. The test is Cochran's, or with estimated errors Welch's form of it."""
    statistic, rho, pooled = _core.reduce_groups(estimates, errors, dfs, sets, int(sets.max()) + 1)
    mean, se, count, cochran, welch = pooled.T
    df = np.where(count > 1, count - 1, np.nan)
    p = np.where(count > 1, _core.chi_square_tails((count - 1).clip(0), cochran), np.nan)
    if welch.any():
        from scipy import special

        share = np.where(welch > 0, welch, np.nan) / (df * (df + 2))
        f = cochran / df / (1 + 2 * (df - 1) * share)
        p = np.where(welch > 0, special.fdtrc(df, 1 / (3 * share), f), p)
    return OneEffect(statistic, rho, mean, se, p)
