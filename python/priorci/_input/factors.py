"""A table's factors and blocks as codes for the runs, checked to make a full factorial."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._description import cell_labels
from .._warn import warn
from . import levels, odd_levels
from .levels import Levels
from .table import Indices, Labels, Table, listing, row_of

MOST_LEVELS = 100
MOST_CELLS = 1024  # the fit holds a matrix of cells by cells
MOST_FACTORS = MOST_CELLS.bit_length() - 1


@dataclass(frozen=True)
class Cells:
    factors: tuple[str, ...]
    levels: tuple[list[Any], ...]
    codes: Indices  # each run's, in standard order
    counts: Indices

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def name(self, cell: int) -> str:
        label = cell_labels(self.levels)[cell]
        return ", ".join(f"{name}={level}" for name, level in zip(self.factors, label, strict=True))


@dataclass(frozen=True)
class Term:
    """Blocks."""

    name: str
    codes: Indices
    count: int
    is_complete: bool  # each block has every cell equally often


def cells_of(table: Table, rows: Indices | None, runs: Array) -> Cells:
    found = [_levels(table, column, rows) for column in table.factors]
    sizes = [len(own.labels) for own in found]
    if math.prod(sizes) > MOST_CELLS:
        raise ValueError(
            f"the factors have {' x '.join(map(str, sizes))} levels, which make "
            f"{math.prod(sizes):,} cells, but the limit is {MOST_CELLS:,}: leave a factor out, or "
            "give it as a block or a covariate"
        )
    strides = [math.prod(sizes[:k]) for k in range(len(sizes))]
    codes = found[0].codes()
    for own, stride in zip(found[1:], strides[1:], strict=True):
        codes += own.codes(times=stride)
    names = tuple(column.name for column in table.factors)
    counts = np.bincount(codes, minlength=math.prod(sizes))
    cells = Cells(names, tuple(own.labels for own in found), codes, counts)
    empty = np.flatnonzero(counts == 0)

    # The rarest level is the likeliest mistake, so its factor is looked at first.
    for k in sorted(range(len(found)), key=lambda k: min(found[k].counts)):
        if sizes[k] == 2:
            continue
        if odd := odd_levels.find(found[k], runs, codes - found[k].codes(times=strides[k])):
            place = table.place(row_of(rows, int((found[k].codes() == odd.level).argmax())))
            gaps = empty[empty // strides[k] % sizes[k] == odd.level]
            raise ValueError(
                f"the level {str(found[k].labels[odd.level])!r} of {names[k]!r}, at {place}, "
                + odd.fault
                + (f". The cell {cells.name(int(gaps[0]))} is empty" if gaps.size else "")
            )
    if empty.size:
        more = f", and so are {empty.size - 1} more" if empty.size > 1 else ""
        raise ValueError(
            f"the cell {cells.name(int(empty[0]))} is empty{more}: every combination of levels "
            "needs at least one run with a response. Leave a level out, or use regression"
        )
    return cells


def term_of(table: Table, columns: Sequence[Labels], rows: Indices | None, cells: Cells) -> Term:
    """Spellings such as a and A are different blocks if that makes the blocks complete."""
    name = ":".join(column.name for column in columns)
    spelled, joined = zip(*(levels.readings(table, own, rows) for own in columns), strict=True)
    term = _term(name, spelled, cells)
    if term.is_complete or all(a.counts == b.counts for a, b in zip(spelled, joined, strict=True)):
        return term
    term = _term(name, joined, cells)
    if not term.is_complete:
        warn(f"blocks of {name!r} that differ only in spelling, as a and A do, were taken as one")
    return term


def _term(name: str, columns: Sequence[Levels], cells: Cells) -> Term:
    codes, count = columns[0].codes(), len(columns[0].labels)
    for column in columns[1:]:
        used, codes = np.unique(codes * len(column.labels) + column.codes(), return_inverse=True)
        count = len(used)
    is_complete = False
    if (size := count * len(cells.counts)) <= len(codes):
        table = np.bincount(codes * len(cells.counts) + cells.codes, minlength=size)
        is_complete = not np.ptp(table.reshape(count, -1), axis=1).any()
    return Term(name, codes, count, is_complete)


def _levels(table: Table, column: Labels, rows: Indices | None) -> Levels:
    spelled, joined = levels.readings(table, column, rows)
    if len(joined.labels) > MOST_LEVELS:
        raise ValueError(
            f"the factor {column.name!r} has {len(joined.labels):,} levels, but the limit is "
            f"{MOST_LEVELS}: {listing(joined.labels, 5)}. Give a measurement as a covariate, and "
            "a grouping as a block"
        )
    if len(spelled.labels) == 1:
        raise ValueError(
            f"the factor {column.name!r} needs at least two levels, but has 1 in the rows with a "
            f"response: {listing(spelled.labels)}. Leave this factor out"
        )
    if len(joined.labels) == 1:  # such as the genotypes AA, Aa and aa
        warn(f"the levels of {column.name!r} differ only in spelling: {listing(spelled.labels)}")
        return spelled
    are_all_common = 2 * min(spelled.counts) > max(spelled.counts)
    if 2 < len(joined.labels) < len(spelled.labels) and are_all_common:
        warn(
            f"the levels {listing(spelled.labels)} of {column.name!r} were read as "
            f"{listing(joined.labels)}: if they all differ, rename them"
        )
    return joined
