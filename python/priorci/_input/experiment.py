"""From columns to runs: each response with its cell and block, checked to be a full factorial."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._description import cell_labels
from .._warn import warn
from . import levels, missing_codes, numbers, summary_rows
from .levels import Levels
from .table import Indices, Labels, Table, listing, row_of

_CURE = "correct it, or leave it empty if the run is missing"


@dataclass(frozen=True)
class Runs:
    values: Array
    cells: Indices  # in standard order
    groups: tuple[Array, ...]  # each cell's values
    blocks: Indices | None
    labels: tuple[tuple[Any, ...], ...]
    response: str
    factors: tuple[str, ...]
    block: str | None
    backend: str | None


def from_table(table: Table, decimal: Any) -> Runs:
    if not len(table.factors[0].codes):
        raise ValueError("the data have no rows")
    columns = numbers.read(table, table.responses, decimal, _CURE)
    for measures, own in zip(table.responses, columns, strict=True):
        missing_codes.check(table, measures.name, own)
    grid = np.column_stack(columns) if len(columns) > 1 else columns[0][:, None]
    present = ~np.isnan(grid)
    response = ", ".join(dict.fromkeys(column.name for column in table.responses))
    if not present.any():
        raise ValueError(f"every value of the response ({response}) is missing")
    if not present.all():
        warn(_dropped(table, present))
    rows = None if len(columns) == 1 and present.all() else np.nonzero(present)[0]
    values = grid[:, 0] if rows is None else grid[present]

    found = [_two_levels(table, column, rows) for column in table.factors]
    names = tuple(column.name for column in table.factors)
    labels = cell_labels([factor.labels for factor in found])
    cells = found[0].codes()
    for k, factor in enumerate(found[1:], 1):
        cells += factor.codes(times=2**k)
    counts = np.bincount(cells, minlength=len(labels))
    cell_names = [", ".join(f"{n}={v}" for n, v in zip(names, own, strict=True)) for own in labels]
    empty = np.flatnonzero(counts == 0)
    if empty.size:
        others = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {cell_names[empty[0]]} is empty{others}: every combination of levels needs "
            "at least one run with a response"
        )
    if table.guessed_encoding and not (response + "".join(cell_names)).isascii():
        warn(
            f"the file is not Unicode, and was read as {table.guessed_encoding}; if its labels "
            "look wrong, name its encoding with encoding (--encoding)"
        )
    groups = tuple(
        np.split(values[np.argsort(cells.astype(np.int16), kind="stable")], np.cumsum(counts)[:-1])
    )
    summary_rows.check(table, rows, values, cells, groups)
    block = table.terms[0][0] if table.terms else None
    blocks = None if block is None else _complete_blocks(table, block, rows, cells, cell_names)
    return Runs(
        values,
        cells,
        groups,
        blocks,
        labels,
        response,
        names,
        block.name if block else None,
        table.backend,
    )


def _dropped(table: Table, present: NDArray[np.bool_]) -> str:
    rows = np.nonzero(~present)[0]
    plural = "s" * (len(rows) > 1)
    what = f"row{plural} with a missing response"
    what = what if present.shape[1] == 1 else f"missing response{plural}"
    return f"dropped {len(rows)} {what}, {'the first ' * len(plural)}at {table.place(int(rows[0]))}"


def _two_levels(table: Table, column: Labels, rows: Indices | None) -> Levels:
    spelled, joined = levels.readings(table, column, rows)
    if len(joined.labels) == 2:
        return joined
    if len(spelled.labels) == 2:  # such as the alleles a and A
        message = (
            f"the levels of {column.name!r} differ only in spelling: {listing(spelled.labels)}"
        )
        warn(message)
        return spelled
    shown = joined if len(joined.labels) > 2 else spelled
    counts = np.array(shown.counts)
    cure = "keep the rows of two of them" if len(counts) > 2 else "leave this factor out"
    if len(counts) > 2 and counts.min() == 1:
        place = table.place(row_of(rows, int((shown.codes() == counts.argmin()).argmax())))
        cure = f"check the one at {place}, or {cure}"
    raise ValueError(
        f"the factor {column.name!r} must have exactly two levels, but has {len(counts):,} in the "
        f"rows with a response: {listing(shown.labels)}. {cure.capitalize()}"
    )


def _complete_blocks(
    table: Table, column: Labels, rows: Indices | None, cells: Indices, cell_names: list[str]
) -> Indices:
    for blocks in levels.readings(table, column, rows):
        size = len(blocks.labels) * len(cell_names)
        counts = np.bincount(blocks.codes() * len(cell_names) + cells, minlength=size)
        counts = counts.reshape(len(blocks.labels), -1)
        uneven = np.flatnonzero(counts.min(axis=1) < counts.max(axis=1))
        if not uneven.size:
            return blocks.codes()
    own = counts[uneven[0]]
    raise ValueError(
        f"the block {column.name}={blocks.labels[uneven[0]]} is incomplete: it has {own.min()} "
        f"runs of the cell {cell_names[own.argmin()]} but {own.max()} of "
        f"{cell_names[own.argmax()]}. Blocks that are incomplete or confounded with an effect "
        "would give wrong intervals: every block needs every cell equally often. Remove such "
        "blocks, or use regression"
    )
