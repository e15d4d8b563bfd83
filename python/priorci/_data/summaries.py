"""Reading a table of summaries, in which a row has the count, mean and spread of some runs."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._design.layout import combined
from .._files import FileOptions
from .._files.measures import read_numbers
from .._files.table import Table, refuse_rows, row_of
from .._phrases import counted
from .._spelling import fold
from .counts import is_count
from .missing_codes import refuse_missing_codes

# What a heading may say that its column holds, with the words for that.
_SPREADS = {
    "sd": ("standard deviations", r"s ?d|sds|(st|std|standard) ?dev\w*|std(?! ?err)|sigma"),
    "se": ("standard errors", r"s ?e ?m?|ses|sems|(st|std|standard) ?err\w*"),
    "variance": ("variances", r"var|variances?|s2|mse"),
    "cv": ("coefficients of variation", r"c ?v|rsd|(coef\w*) (of )?var\w*"),
    "other": ("another measure of spread", r"ci|iqr|range|mad|lsd|moe|confidence"),
}
_CURES = {"sd": "give it as `sd`", "se": "give it as `se`"}

# The rows of one cell are of different things if their means differ by all these three measures.
_FAR_F = 10
_FAR_P = 1e-4
_FAR_SHARE = 0.1  # Of the squares within the rows. Large samples show even a harmless difference.


def read_run_counts(table: Table, options: FileOptions, is_run: NDArray[np.bool_]) -> Array | None:
    """Return how many runs each row stands for, or None if a plan's table does not say yet."""
    if (column := table.extras.get("size")) is None:
        return None
    (counts,) = read_numbers(table, [column], options, "correct it", is_whole=True)
    if not table.responses and np.isnan(counts).all():
        return None
    refuse_missing_codes(table, column.name, counts, options, is_count=True)
    cure = "the number of runs must be a positive whole number"
    refuse_rows(table, column.name, counts, is_run & ~(is_count(counts) & (counts > 0)), cure)
    return counts


def read_scatter(
    table: Table, options: FileOptions, counts: Array, is_run: NDArray[np.bool_]
) -> Array:
    """Return the root of the sum of squares of each row's runs about their mean.

    A row of one run needs no standard deviation, since it has none.
    """
    is_se = "se" in table.extras
    column = table.extras["se" if is_se else "sd"]
    _check_heading(column.name, "se" if is_se else "sd")
    (spreads,) = read_numbers(table, [column], options, "correct it")
    refuse_missing_codes(table, column.name, spreads, options)
    is_single = counts == 1
    is_wrong = is_run & ~(spreads >= 0) & ~(is_single & np.isnan(spreads))
    noun = "standard error" if is_se else "standard deviation"
    refuse_rows(
        table, column.name, spreads, is_wrong, f"each mean needs a {noun} that is not negative"
    )
    with np.errstate(invalid="ignore"):  # A row that is no run may have any count.
        factors = np.sqrt((counts - 1) * counts if is_se else counts - 1)
        return np.where(is_single, 0, spreads * factors)


def _check_heading(heading: str, role: str) -> None:
    """Refuse a column whose heading says that it holds another kind of spread than `role`."""
    words = re.sub(r"[\W_]+", " ", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading)))
    kinds = [
        kind
        for kind, (_, pattern) in _SPREADS.items()
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", words)
    ]
    if kinds and role not in kinds:
        cure = _CURES.get(kinds[0], "work out the standard deviations in a column of their own")
        raise ValueError(
            f"by its heading, {heading!r} holds {_SPREADS[kinds[0]][0]}, and not "
            f"{_SPREADS[role][0]}: {cure}, or if the heading is wrong, rename it"
        )


def spread_note(table: Table) -> str:
    """Return the sentence by which a report names the column of spread."""
    role = "se" if "se" in table.extras else "sd"
    return f"The {_SPREADS[role][0]} are from the column {table.extras[role].name}."


def merging_notes(
    table: Table, rows: Indices | None, groups: Indices, counts: Array, means: Array, scatter: Array
) -> list[str]:
    """Return a sentence on any rows that are merged, or refuse rows that are of different things.

    The arrays have an entry for each of those `rows`. `groups` numbers the combinations of a cell,
    its blocks and its covariates.
    """
    sizes = np.bincount(groups)
    if sizes.max(initial=0) < 2:
        return []
    merged = np.flatnonzero(sizes[groups] > 1)
    columns: list[Any] = [groups[merged], counts[merged], means[merged], scatter[merged]]
    kinds = combined([np.unique(column, return_inverse=True)[1] for column in columns])[0]
    faults = {
        "is a copy of": (np.bincount(kinds)[kinds] > 1) & (scatter[merged] > 0),
        "has a mean that differs far beyond its error from that of": _are_far_apart(
            combined(columns[:1])[0], *columns[1:]
        ),
    }
    for fault, is_wrong in faults.items():
        if (wrong := merged[is_wrong]).size:
            records = wrong if rows is None else rows[wrong]
            first, second = (
                row_of(rows, at) for at in wrong[groups[wrong] == groups[wrong[0]]][:2]
            )
            table.refuse(
                records,
                f"{table.place(second)} {fault} {table.place(first)}, which is of the same cell, "
                f"so they cannot be merged as replicates: {_telling_apart(table, first, second)}",
            )
    cells = counted(int(np.count_nonzero(sizes > 1)), "cell")
    return [f"Rows of the same cell were merged, as more runs of it: {len(merged):,} in {cells}."]


def _are_far_apart(groups: Indices, counts: Array, means: Array, scatter: Array) -> Any:
    """Return which rows are in a group whose means differ far beyond their errors."""
    from scipy import special

    with np.errstate(all="ignore"):  # A group of single runs has no errors, and gets a NaN.
        centres = np.bincount(groups, counts * means) / np.bincount(groups, counts)
        between = np.bincount(groups, counts * (means - centres[groups]) ** 2)
        within = np.bincount(groups, scatter**2)
        first_df = np.bincount(groups) - 1.0
        second_df = np.bincount(groups, counts - 1)

        def are_far(between: Any, first_df: Any, within: Any, second_df: Any, tests: int) -> Any:
            f = between / first_df / (within / second_df)
            is_sure = tests * special.fdtrc(first_df, second_df, f) < _FAR_P
            return (f > _FAR_F) & (between > _FAR_SHARE * within) & is_sure

        if are_far(between.sum(), first_df.sum(), within.sum(), second_df.sum(), 1):
            return (between / first_df > _FAR_F * within / second_df)[groups]
        return are_far(between, first_df, within, second_df, len(between))[groups]


def _telling_apart(table: Table, first: int, second: int) -> str:
    """Return the advice for two records of one cell, with the column that tells them apart."""
    columns = {name: values() for name, values in table.others.items() if name}
    differing = [name for name, values in columns.items() if values[first] != values[second]]
    if not differing:
        return "no other column tells them apart, so correct or remove one"
    name = min(differing, key=lambda name: len(set(map(str, columns[name]))))
    return (
        f"the column {name!r} tells them apart. Analyse each {name} by itself, or give it as a "
        "factor, a `block` or `by`"
    )
