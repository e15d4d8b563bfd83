"""The columns that `by` names: which rows belong together, and what a result calls them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Indices
from .._design.layout import combined
from .._files.table import Labels, Table, rows_of_column, unmerged
from .._spelling import label_of
from .columns import Column
from .levels import levels_for
from .origin import Origin

Declared = dict[str, tuple[Any, ...]]


def unreadable(
    table: Table, column: Labels, declared: Declared
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Yield each way in which some of a column's values say nothing, and which rows have it."""
    faults = {
        f"no value of {column.name!r}": _blank_codes(column.distinct),
        f"an undeclared level of {column.name!r}": _undeclared_codes(table, column, declared),
    }
    return ((fault, np.isin(column.codes, codes)) for fault, codes in faults.items() if codes)


def _undeclared_codes(table: Table, column: Labels, declared: Declared) -> list[int]:
    """Return the positions of the column's values that fit none of its declared levels."""
    if not (levels := levels_for(column.name, declared)):
        return []
    codes = []
    for code, value in enumerate(column.distinct):
        alone = Labels(column.name, [value], np.zeros(1, np.intp))
        try:
            Column(table, alone, None).as_declared(levels)
        except ValueError:
            codes.append(code)
    return codes


def _blank_codes(distinct: list[Any]) -> list[int]:
    """Return the positions of the values that are missing or empty."""
    kinds = set(map(type, distinct))
    if kinds <= {int, str, type(None)}:  # These need no call for each value.
        blanks = [blank for blank in (None, "") if type(blank) in kinds and blank in distinct]
        return list(map(distinct.index, blanks))
    return [code for code, value in enumerate(distinct) if label_of(unmerged(value)) is None]


def numbered_by(keys: list[Labels], is_known: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """Return a number for each row's combination of the keys, and each combination's first row.

    They are in the order of their first rows. A row that is not known gets the number after the
    last.
    """
    rows = slice(None) if is_known.all() else np.flatnonzero(is_known)
    codes, count = combined([_codes(key)[rows] for key in keys])
    first = np.full(count, len(is_known))
    np.minimum.at(first, codes, np.arange(len(is_known))[rows])
    if (np.diff(first) < 0).any():
        order = np.argsort(first)
        codes = np.argsort(order)[codes]
        first = first[order]
    numbers = np.full(len(is_known), count)
    numbers[rows] = codes
    return numbers, first


def _codes(key: Labels) -> Indices:
    """Return a code for each row, which spaces and merged cells do not change."""
    codes = key.codes.astype(np.intp, copy=False)
    if key.source is not None:
        return codes
    seen: dict[Any, int] = {}
    merged = [seen.setdefault(label_of(unmerged(value)), len(seen)) for value in key.distinct]
    return np.array(merged, np.intp)[codes]


def origin_of(table: Table, keys: list[Labels], first_rows: Indices) -> Origin:
    """Return what the result remembers: the response, and each experiment's values of `by`."""
    typed: tuple[Any, ...] = ()
    if table.backend and all(key.source is not None for key in keys):
        typed = tuple(rows_of_column(key.source, first_rows) for key in keys)
        columns = [np.asarray(column) for column in typed]
        for k, key in enumerate(keys):
            if any(getattr(value, "tzinfo", None) for value in key.distinct[:2]):
                columns[k] = _values_at(key, first_rows)  # NumPy's times have no zone.
    else:
        columns = [_values_at(key, first_rows) for key in keys]
    identities = tuple((key.name, column) for key, column in zip(keys, columns, strict=True))
    return Origin(
        backend=table.backend,
        identities=identities,
        typed_identities=typed,
    )


def _values_at(key: Labels, rows: Indices) -> NDArray[Any]:
    """Return a column's values in those rows, where it is not a data frame's."""
    if isinstance(key.source, np.ndarray):
        return np.asarray(key.source[rows])
    labels = (label_of(unmerged(value)) for value in key.distinct)
    return np.asarray(np.fromiter(labels, object, len(key.distinct))[key.codes[rows]])
