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
from .._design.layout import Layout
from .._files import FileOptions
from .._files.table import Faults, Labels, Table, refuse_rows, unmerged
from .._spelling import level_position
from .keys import numbered_by, origin_of, unreadable
from .levels import Misspelled, layout_of, refuse_rounded_labels
from .origin import Origin
from .runs import (
    check_rows_of_cells,
    response_name,
    rows_and_design,
    table_for,
    warn_of_dropped,
)
from .totals import Amounts

_MOST_CELLS = 4 * MOST_ROWS  # of all the experiments together, whether or not they have rows


@dataclass(frozen=True)
class LongTable:
    """The usable rows of many experiments that have the same factors and levels."""

    design: Design  # which a binary response may have changed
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
        raise ValueError("with `by` the response is one column: give each value a row of its own")
    table = table_for(data, responses, design, options, groupings=by)
    keys = [column for term in table.terms for column in term]
    names = [column.name for column in keys + table.factors]
    names += [column.name for column in table.extras.values()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"`by` names the column {twice[0]!r}, which is already named")
    for key in keys:
        refuse_rounded_labels(key.name, key.distinct)
    experiments, first_rows = _experiments(table, keys, design)
    faults = Faults(np.zeros(len(experiments), bool))
    # The rows that belong to no experiment are judged together, as if they were one more.
    table = dataclasses.replace(table, terms=[], sources=[], faults=faults, experiments=experiments)
    design, grid, weights, scatter = rows_and_design(table, design, options)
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

    has_experiment = experiments < len(first_rows)
    is_missing = np.isnan(values) & ~faults.rows
    if (missing := np.flatnonzero(is_missing & has_experiment)).size:
        warn_of_dropped(table, missing, "row", " with a missing response")
    sizes = None if weights is None else np.where(is_missing, 0, np.nan_to_num(weights))
    amounts = Amounts(np.nan_to_num(grid[:, 0]), sizes, are_means=scatter is not None)
    layout, labelled, unplaced = _placed_rows(table, has_experiment, design, amounts)
    shape = len(first_rows), len(layout.counts)
    if math.prod(shape) > _MOST_CELLS:
        raise ValueError(
            f"`by` makes {shape[0]:,} experiments of {shape[1]:,} cells each, but the limit "
            f"is {_MOST_CELLS:,} cells in all: check that it names the experiments, or split the "
            "table"
        )
    rows = np.arange(len(values)) if labelled is None else labelled
    every = slice(None)  # It takes no copy, and most tables lose no row.
    placed = every if labelled is None else labelled
    places = experiments[placed] * shape[1] + layout.cells
    is_used: Any = ~(is_missing | faults.rows)[placed]
    is_used = every if is_used.all() else is_used
    used = placed if is_used is every else rows[is_used]
    weights, scatter = (None if each is None else each[used] for each in (weights, scatter))
    notes = check_rows_of_cells(
        table, rows[is_used], design, places[is_used], grid[used, 0], weights, scatter
    )
    is_spoiled = np.zeros(shape, bool)
    is_spoiled.ravel()[places[faults.rows[placed]]] = True
    _spoil_possible_cells(is_spoiled, table, layout, unplaced & ~is_missing)
    return LongTable(
        design=design,
        layout=dataclasses.replace(
            layout, cells=np.arange(shape[1]), counts=np.ones(shape[1], np.intp)
        ),
        places=places[is_used],
        values=values[used],
        weights=weights,
        scatter=scatter,
        is_spoiled=is_spoiled,
        fault=faults.first,
        origin=origin_of(table, keys, first_rows)._replace(
            response=response_name(table, design), notes=tuple(notes)
        ),
    )


def _placed_rows(
    table: Table, has_experiment: NDArray[np.bool_], design: Design, amounts: Amounts
) -> tuple[Layout, Indices | None, NDArray[np.bool_]]:
    """Return the layout of the rows that have all their levels, and those rows, or None for all.

    The last result is [factor, row], and marks each level that is blank, undeclared or misspelled.
    """
    unplaced = np.zeros((len(table.factors), len(has_experiment)), bool)
    for is_unplaced, column in zip(unplaced, table.factors, strict=True):
        for fault, is_faulty in unreadable(table, column, design.declared):
            rows = np.flatnonzero(is_faulty & has_experiment)
            is_unplaced[rows] = True
            if rows.size:
                table.refuse(rows, f"{table.place(int(rows[0]))} has {fault}")
    design = dataclasses.replace(design, allows_empty_cells=True)
    while True:
        is_placed = has_experiment & ~unplaced.any(axis=0)
        if not is_placed.any():
            raise ValueError(
                "no row has a level of every factor, and a value in every column of by"
            )
        placed = None if is_placed.all() else np.flatnonzero(is_placed)
        try:
            return layout_of(table, placed, design, amounts.of_rows(placed)), placed, unplaced
        except Misspelled as slip:
            rows = np.flatnonzero(is_placed)[slip.is_at_fault]
            unplaced[slip.factor, rows] = True
            table.refuse(rows, str(slip))


def _spoil_possible_cells(
    is_spoiled: NDArray[np.bool_], table: Table, layout: Layout, unplaced: NDArray[np.bool_]
) -> None:
    """Mark every cell of its experiment that a row with an unknown level could belong to."""
    assert table.experiments is not None
    rows = np.flatnonzero(unplaced.any(axis=0))
    of_cells = np.unravel_index(np.arange(is_spoiled.shape[1]), layout.sizes, order="F")
    known = np.full((len(table.factors), len(rows)), -1)
    for k, column in enumerate(table.factors):
        for code in np.unique(column.codes[rows[~unplaced[k, rows]]]):
            level = level_position(unmerged(column.distinct[code]), layout.levels[k])
            known[k, column.codes[rows] == code] = -1 if level is None else level
    for levels in np.unique(known, axis=1).T:
        is_possible = ((np.transpose(of_cells) == levels) | (levels < 0)).all(axis=1)
        experiments = table.experiments[rows[(levels == known.T).all(axis=1)]]
        is_spoiled[np.ix_(experiments, is_possible)] = True


def _experiments(table: Table, keys: list[Labels], design: Design) -> tuple[Indices, Indices]:
    """Return each row's experiment, and each experiment's first row.

    A row that lacks a value of `by` is dropped with a warning, and gets the number after the last.
    """
    is_known = np.ones(len(keys[0].codes), bool)
    for key in keys:
        for fault, is_faulty in unreadable(table, key, design.declared):
            if (dropped := np.flatnonzero(is_known & is_faulty)).size:
                warn_of_dropped(table, dropped, "row", f" with {fault}")
                is_known[dropped] = False
    if not is_known.any():
        raise ValueError("no row has a value in every column of by")
    return numbered_by(keys, is_known)
