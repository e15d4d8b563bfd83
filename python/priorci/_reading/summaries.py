"""Reading a table of summaries, in which a row has the count, mean and spread of some runs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._input.measures import read_numbers
from .._input.table import Table, refuse_rows
from .counts import is_count


def read_run_counts(table: Table, decimal: Any, is_run: NDArray[np.bool_]) -> Array | None:
    """Return how many runs each row stands for, or None if a plan's table does not say yet."""
    if (column := table.extras.get("size")) is None:
        return None
    (counts,) = read_numbers(table, [column], decimal, "correct it")
    if not table.responses and np.isnan(counts).all():
        return None
    cure = "the number of runs must be a positive whole number"
    refuse_rows(table, column.name, counts, is_run & ~(is_count(counts) & (counts > 0)), cure)
    return counts


def read_scatter(table: Table, decimal: Any, counts: Array, is_run: NDArray[np.bool_]) -> Array:
    """Return the root of the sum of squares of each row's runs about their mean.

    A row of one run needs no standard deviation, since it has none.
    """
    is_se = "se" in table.extras
    column = table.extras["se" if is_se else "sd"]
    (spreads,) = read_numbers(table, [column], decimal, "correct it")
    is_single = counts == 1
    is_wrong = is_run & ~(spreads >= 0) & ~(is_single & np.isnan(spreads))
    noun = "standard error" if is_se else "standard deviation"
    refuse_rows(
        table, column.name, spreads, is_wrong, f"each mean needs a {noun} that is not negative"
    )
    with np.errstate(invalid="ignore"):  # A row that is no run may have any count.
        factors = np.sqrt((counts - 1) * counts if is_se else counts - 1)
        return np.where(is_single, 0, spreads * factors)
