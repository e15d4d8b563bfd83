"""Several columns that hold one response, as readings or replicates side by side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._phrases import joined

_FALSE_ALARM = 0.001  # The test's level is low, so that correct files are not refused.
_STRONG = 2  # A smaller F can be significant in a large table, but does little harm.
_ROUNDING = 1e-20  # A smaller share of a sum of squares is only rounding.


def replicates_note(columns: Sequence[str], combining: str | None = None) -> str:
    """Return the sentence on what was done with the columns, such as that they were "averaged"."""
    subject = f"The columns {joined(list(dict.fromkeys(columns)))}"
    if len(set(columns)) == 1:
        subject = f"The {len(columns)} columns of {columns[0]}"
    if combining:
        return f"{subject} are {combining} in each row, which counts as one observation."
    return f"{subject} count as replicates of one response."


def refuse_different_means(grid: Array, present: NDArray[np.bool_], names: Sequence[str]) -> None:
    """Refuse columns whose means differ within the rows, by the F test of that two-way layout."""
    from scipy import special

    grid, present = grid[present.any(axis=1)], present[present.any(axis=1)]
    grid = np.where(present, grid - grid[present][0], 0)
    grid /= np.abs(grid).max() or 1
    counts = present.sum(axis=1, keepdims=True)
    deviations = (grid - grid.sum(axis=1, keepdims=True) / counts) * present
    information = np.diag(present.sum(axis=0)) - present.T @ (present / counts)
    effects, _, df, _ = np.linalg.lstsq(information, deviations.sum(axis=0), rcond=1e-9)
    between = effects @ deviations.sum(axis=0)
    error_df = present.sum() - len(grid) - df
    if df < 1 or error_df < 1 or between <= _ROUNDING:
        return
    f = (between / df) / (max((deviations**2).sum() - between, _ROUNDING) / error_df)
    if f >= _STRONG and special.fdtrc(df, error_df, f) < _FALSE_ALARM:
        raise ValueError(
            f"the means of the columns {joined(list(dict.fromkeys(names)))} differ (F = {f:.3g} on "
            f"{df:,} and {error_df:,} df), so they are not replicates of one response. If they "
            "are different outcomes, analyse each alone, as the command's --each does. If a row "
            "is one subject at several times or conditions, name their factor with `wide`. "
            "Otherwise stack the columns: give each value a row, with its column's name as a "
            "factor or a `block`"
        )
