"""From columns to runs: each response with its cell and block, checked to be a full factorial."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._description import cell_labels
from . import levels, numbers
from .levels import Levels
from .table import Column, Table, listing

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Runs:
    values: Array
    cells: Indices  # in standard order
    blocks: Indices | None
    labels: tuple[tuple[Any, ...], ...]
    response: str
    factors: tuple[str, ...]
    block: str | None
    backend: str | None


def from_table(table: Table, responses: int, factors: int, decimal: Any) -> Runs:
    """The table's columns are the responses, then the factors, then the block if there is one."""
    measured, named = table.columns[:responses], table.columns[responses:]
    if not len(named[0].values):
        raise ValueError("the data have no rows")
    grid = numbers.responses(table, measured, decimal)
    present = ~np.isnan(grid)
    response = ", ".join(column.name for column in measured)
    if not present.any():
        raise ValueError(f"every value of the response ({response}) is missing")
    if not present.all():
        _warn(_dropped(table, present))
    rows = np.nonzero(present)[0]

    found = [_two_levels(table, column, rows) for column in named[:factors]]
    names = tuple(column.name for column in named[:factors])
    labels = cell_labels([factor.labels for factor in found])
    cells = np.sum([factor.codes << k for k, factor in enumerate(found)], axis=0)
    cell_names = [", ".join(f"{n}={v}" for n, v in zip(names, own, strict=True)) for own in labels]
    empty = np.flatnonzero(np.bincount(cells, minlength=len(labels)) == 0)
    if empty.size:
        others = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {cell_names[empty[0]]} is empty{others}: every combination of levels needs "
            "at least one run with a response"
        )
    if table.guessed_encoding and not (response + "".join(cell_names)).isascii():
        _warn(
            f"the file is not Unicode, and was read as {table.guessed_encoding}; if its labels "
            "look wrong, name its encoding with encoding (--encoding)"
        )
    block = named[factors] if len(named) > factors else None
    blocks = None if block is None else _complete_blocks(table, block, rows, cells, cell_names)
    return Runs(
        grid[present],
        cells,
        blocks,
        labels,
        response,
        names,
        block.name if block else None,
        table.backend,
    )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)  # the caller of cell_means


def _dropped(table: Table, present: NDArray[np.bool_]) -> str:
    rows = np.nonzero(~present)[0]
    plural = "s" * (len(rows) > 1)
    what = f"row{plural} with a missing response"
    what = what if present.shape[1] == 1 else f"missing response{plural}"
    return f"dropped {len(rows)} {what}, {'the first ' * len(plural)}at {table.place(int(rows[0]))}"


def _two_levels(table: Table, column: Column, rows: Indices) -> Levels:
    spelled, joined = levels.readings(table, column, rows)
    if len(joined.labels) == 2:
        return joined
    if len(spelled.labels) == 2:  # such as the alleles a and A
        message = (
            f"the levels of {column.name!r} differ only in spelling: {listing(spelled.labels)}"
        )
        warnings.warn(message, stacklevel=2)
        return spelled
    shown = joined if len(joined.labels) > 2 else spelled
    counts = np.bincount(shown.codes)
    cure = "keep the rows of two of them" if len(counts) > 2 else "leave this factor out"
    if len(counts) > 2 and counts.min() == 1:
        place = table.place(int(rows[(shown.codes == counts.argmin()).argmax()]))
        cure = f"check the one at {place}, or {cure}"
    raise ValueError(
        f"the factor {column.name!r} must have exactly two levels, but has {len(counts):,} in the "
        f"rows with a response: {listing(shown.labels)}. {cure.capitalize()}"
    )


def _complete_blocks(
    table: Table, column: Column, rows: Indices, cells: Indices, cell_names: list[str]
) -> Indices:
    for blocks in levels.readings(table, column, rows):
        size = len(blocks.labels) * len(cell_names)
        counts = np.bincount(blocks.codes * len(cell_names) + cells, minlength=size)
        counts = counts.reshape(len(blocks.labels), -1)
        uneven = np.flatnonzero(counts.min(axis=1) < counts.max(axis=1))
        if not uneven.size:
            return blocks.codes
    own = counts[uneven[0]]
    raise ValueError(
        f"the block {column.name}={blocks.labels[uneven[0]]} is incomplete: it has {own.min()} "
        f"runs of the cell {cell_names[own.argmin()]} but {own.max()} of "
        f"{cell_names[own.argmax()]}. Blocks that are incomplete or confounded with an effect "
        "would give wrong intervals: every block needs every cell equally often. Remove such "
        "blocks, or use regression"
    )
