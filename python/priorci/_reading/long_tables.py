"""Reading many experiments from one long table, into totals for each cell of each.

A row that cannot be right spoils only its own cell. Nothing here loops over the experiments.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import MOST_ROWS, Array, Indices, column_names
from .._design.choices import Design
from .._design.layout import Layout, combined
from .._input import FileOptions
from .._input.table import Faults, Labels, Table, refuse_rows, rows_of_column, unmerged
from .._spelling import label_of
from .columns import Column
from .levels import layout_of, levels_for
from .origin import Origin
from .runs import measured_rows, table_for, warn_of_dropped

_MOST_CELLS = 4 * MOST_ROWS  # of all the experiments together, whether or not they have rows


@dataclass(frozen=True)
class LongTable:
    """The usable rows of many experiments that have the same factors and levels."""

    layout: Layout  # Of one experiment with a run in every cell.
    places: Indices  # Each row's position in an array [experiment, cell].
    values: Array  # Each row's response, on the scale of the analysis.
    weights: Array | None  # Each row's trials, exposure or runs.
    scatter: Array | None  # As for `Responses`.
    is_spoiled: NDArray[np.bool_]  # [experiment, cell]: a row of it cannot be right.
    fault: str | None  # What is wrong with one such row.
    origin: Origin

    def totals(self, values: Array | None) -> Array:
        """Return the sum of those values of the rows, or of 1 for each, as [experiment, cell]."""
        sums = np.bincount(self.places, values, self.is_spoiled.size)
        return sums.astype(float, copy=False).reshape(self.is_spoiled.shape)


def read_long_table(
    data: Any, response: Any, by: list[str], design: Design, options: FileOptions
) -> LongTable:
    """Return the experiments that the columns `by` tell apart, in the order of their first rows."""
    responses = column_names(response, "response")
    if len(responses) > 1:
        raise ValueError(
            "with by (--by) the response is one column: give each value a row of its own"
        )
    table = table_for(data, responses, design, options, groupings=by)
    keys = [column for term in table.terms for column in term]
    names = [column.name for column in keys + table.factors]
    names += [column.name for column in table.extras.values()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"by (--by) names the column {twice[0]!r}, which is already named")
    table = dataclasses.replace(
        table, terms=[], sources=[], faults=Faults(np.zeros(len(keys[0].codes), bool))
    )
    assert table.faults is not None
    grid, weights, scatter = measured_rows(table, design, options)
    values = grid[:, 0]
    if design.log:
        refuse_rows(
            table,
            table.responses[0].name,
            values,
            values <= 0,
            "a logarithm needs a positive response",
        )
        values = np.log(np.where(values <= 0, 1, values))

    labelled = _labelled_rows(table, [*keys, *table.factors], design)
    layout = layout_of(table, labelled, None, dataclasses.replace(design, allows_empty_cells=True))
    experiments, first_rows = _experiments(keys, labelled)
    shape = len(first_rows), len(layout.counts)
    if math.prod(shape) > _MOST_CELLS:
        raise ValueError(
            f"by (--by) makes {shape[0]:,} experiments of {shape[1]:,} cells each, but the limit "
            f"is {_MOST_CELLS:,} cells in all: check that it names the experiments, or split the "
            "table"
        )
    places = experiments * shape[1] + layout.cells
    rows = slice(None) if labelled is None else labelled
    is_faulty = table.faults.rows[rows]
    is_spoiled = np.zeros(math.prod(shape), bool)
    is_spoiled[places[is_faulty]] = True
    is_missing = np.isnan(values[rows]) & ~is_faulty
    if is_missing.any():
        missing = np.arange(len(values))[rows][is_missing]
        warn_of_dropped(table, missing, "row", " with a missing response")
    is_used = ~(is_missing | is_faulty)
    used = slice(None) if is_used.all() else np.flatnonzero(is_used)
    return LongTable(
        layout=dataclasses.replace(
            layout, cells=np.arange(shape[1]), counts=np.ones(shape[1], np.intp)
        ),
        places=places[used],
        values=values[rows][used],
        weights=None if weights is None else weights[rows][used],
        scatter=None if scatter is None else scatter[rows][used],
        is_spoiled=is_spoiled.reshape(shape),
        fault=table.faults.first,
        origin=_origin(table, keys, first_rows),
    )


def _labelled_rows(table: Table, columns: list[Labels], design: Design) -> Indices | None:
    """Return the rows that all those columns can place, or None for all, and warn of the rest.

    A row cannot be placed if a value is blank, or is not among its column's declared levels.
    """
    is_labelled = np.ones(len(columns[0].codes), bool)
    for column in columns:
        faults = {
            f" with no value of {column.name!r}": _blank_codes(column.distinct),
            f" with an undeclared level of {column.name!r}": _undeclared_codes(
                table, column, design
            ),
        }
        for detail, codes in faults.items():
            if codes and (is_faulty := is_labelled & np.isin(column.codes, codes)).any():
                warn_of_dropped(table, np.flatnonzero(is_faulty), "row", detail)
                is_labelled &= ~is_faulty
    if not is_labelled.any():
        raise ValueError("no row has a level of every factor, and a value in every column of by")
    return None if is_labelled.all() else np.flatnonzero(is_labelled)


def _undeclared_codes(table: Table, column: Labels, design: Design) -> list[int]:
    """Return the positions of the column's values that fit none of its declared levels."""
    if not (declared := levels_for(column.name, design.declared)):
        return []
    codes = []
    for code, value in enumerate(column.distinct):
        alone = Labels(column.name, [value], np.zeros(1, np.intp))
        try:
            Column(table, alone, None).as_declared(declared)
        except ValueError:
            codes.append(code)
    return codes


def _blank_codes(distinct: list[Any]) -> list[int]:
    """Return the positions of the values that are missing or empty."""
    if set(map(type, distinct)) <= {int, str, type(None)}:  # These need no call for each value.
        return [distinct.index(blank) for blank in (None, "") if blank in distinct]
    return [code for code, value in enumerate(distinct) if label_of(unmerged(value)) is None]


def _experiments(keys: list[Labels], rows: Indices | None) -> tuple[Indices, Indices]:
    """Return the experiment of each of those rows, and each experiment's first row in the table."""
    codes, count = combined([_codes(key) if rows is None else _codes(key)[rows] for key in keys])
    first = np.full(count, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    if (np.diff(first) < 0).any():
        order = np.argsort(first)
        codes = np.argsort(order)[codes]
        first = first[order]
    return codes, first if rows is None else rows[first]


def _codes(key: Labels) -> Indices:
    """Return a code for each row. In a file, spaces round a value or a merged cell do not change
    it.
    """
    codes = key.codes.astype(np.intp, copy=False)
    if key.source is not None:
        return codes
    seen: dict[Any, int] = {}
    merged = [seen.setdefault(label_of(unmerged(value)), len(seen)) for value in key.distinct]
    return np.array(merged, np.intp)[codes]


def _origin(table: Table, keys: list[Labels], first_rows: Indices) -> Origin:
    """Return what the result remembers: the response, and each experiment's values of `by`."""
    typed: tuple[Any, ...] = ()
    if table.backend:
        typed = tuple(rows_of_column(key.source, first_rows) for key in keys)
        columns = [np.asarray(column) for column in typed]
    else:
        columns = [_values_at(key, first_rows) for key in keys]
    identities = tuple((key.name, column) for key, column in zip(keys, columns, strict=True))
    return Origin(
        table.responses[0].name,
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
