"""A table's factors and blocks as codes for the runs, with any doubt about a level reported."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._checks import Array, Indices
from ..._input.table import Labels, Table
from ..._text.level_names import shown
from ..._text.spelling import fold, listing
from ..._warn import warn
from . import slips
from .layout import MOST_LEVELS, Layout, Term, check_cells
from .levels import Column, Levels, way_out

_MOST_SPELLINGS = 50 * MOST_LEVELS  # more distinct values cannot be so few levels, however spelled


@dataclass(frozen=True)
class Known:
    """What is known of the levels before the table is read, by column."""

    declared: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    planned: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    allows_gaps: bool = False  # empty cells are expected


def levels_for(name: str, known: dict[str, tuple[Any, ...]]) -> tuple[Any, ...] | None:
    """Columns are named as loosely here as anywhere."""
    loosely = (levels for column, levels in known.items() if fold(column) == fold(name))
    return known.get(name) or next(loosely, None)


def layout_of(table: Table, rows: Indices | None, responses: Array | None, known: Known) -> Layout:
    """With no covariates. The responses serve only to tell a row of totals from a level."""
    names = {fold(column.name) for term in (table.factors, *table.terms) for column in term}
    if strangers := [name for name in known.declared if fold(name) not in names]:
        raise ValueError(
            f"levels names {strangers[0]!r}, which is not a factor's or a block's column"
        )
    columns = [Column(table, column, rows) for column in table.factors]
    found = [_factor(column, known) for column in columns]
    sizes = [len(levels.labels) for levels in found]
    check_cells(sizes)
    strides = [math.prod(sizes[:k]) for k in range(len(sizes))]
    cells = found[0].codes()
    for levels, stride in zip(found[1:], strides[1:], strict=True):
        cells += levels.codes(times=stride)
    counts = np.bincount(cells, minlength=math.prod(sizes))
    labels = tuple(tuple(levels.labels) for levels in found)
    layout = Layout(tuple(column.name for column in columns), labels, cells, counts, (), {})

    # The rarest level is the likeliest mistake, so its factor is looked at first.
    for k in sorted(range(len(found)), key=lambda k: min(found[k].counts)):
        if sizes[k] == 2 or levels_for(columns[k].name, known.declared | known.planned):
            continue
        others = cells - found[k].codes(times=strides[k])
        empty = np.flatnonzero(counts == 0) if not known.allows_gaps else np.empty(0, np.intp)
        for doubt in slips.of_factor(found[k], responses, others, known.allows_gaps):
            gaps = empty[empty // strides[k] % sizes[k] == doubt.level]
            gap = f". The cell {layout.cell_name(int(gaps[0]))} is empty" if gaps.size else ""
            cure = ". Empty cells need incomplete=True (--incomplete)" * bool(gap)
            _report([doubt], columns[k], found[k], gap + cure)

    as_factor = {column.name: levels for column, levels in zip(columns, found, strict=True)}
    terms = tuple(_term(table, term, rows, layout, known, as_factor) for term in table.terms)
    return Layout(layout.factors, labels, cells, counts, terms, {})


def _report(doubts: Iterable[slips.Doubt], column: Column, levels: Levels, more: str = "") -> None:
    for doubt in doubts:
        message = (
            f"the level {shown(levels.labels[doubt.level])!r} of {column.name!r}, at "
            f"{column.place_of(levels, doubt.level)}, {doubt.fault}{more}. If it is right, "
            f"{way_out(column.name)}"
        )
        if doubt.is_sure:
            raise ValueError(message)
        warn(message)


def _factor(column: Column, known: Known) -> Levels:
    if len(column) > _MOST_SPELLINGS:
        raise _too_many(column.name, len(column), column.first_values(5))
    if declared := levels_for(column.name, known.declared):
        spelled = levels = column.as_declared(declared)
    elif planned := levels_for(column.name, known.planned):
        spelled = levels = column.as_planned(planned)
    else:
        spelled, levels = column.readings()
    if len(levels.labels) > MOST_LEVELS:
        raise _too_many(column.name, len(levels.labels), levels.labels[:5])
    if len(spelled.labels) == 1:
        raise ValueError(
            f"the factor {column.name!r} needs at least two levels, but has 1 in the rows with a "
            f"response: {listing(spelled.labels)}. Leave this factor out"
        )
    if len(levels.labels) == 1:  # joining them would leave no factor, as for AA, Aa and aa
        levels = spelled
        if len(spelled.labels) == 2:
            warn(
                f"the levels of {column.name!r} differ only in spelling: "
                f"{listing(spelled.labels)}. If that is meant, {way_out(column.name)}"
            )
    if not declared:
        levels.warn_of_merging(column.name)
    return levels


def _too_many(name: str, count: int, first: Sequence[Any]) -> ValueError:
    return ValueError(
        f"the factor {name!r} has {count:,} levels, but the limit is {MOST_LEVELS}: "
        f"{listing(first)} and more. Give a measurement as a covariate, and a grouping as a block"
    )


def _term(
    table: Table,
    labels: Sequence[Labels],
    rows: Indices | None,
    layout: Layout,
    known: Known,
    as_factor: dict[str, Levels],
) -> Term:
    """Spellings such as a and A are different blocks if that makes the blocks complete."""
    name, columns = ":".join(column.name for column in labels), []
    readings: list[tuple[Levels, Levels]] = []
    for column in (Column(table, given, rows) for given in labels):
        if column.name in as_factor:
            readings.append((as_factor[column.name],) * 2)
        elif declared := levels_for(column.name, known.declared):
            readings.append((column.as_declared(declared),) * 2)
        else:
            columns.append((column, len(readings)))
            readings.append(column.readings())
    chosen, joined = zip(*readings, strict=True)
    term = Term(name, *combined([levels.codes() for levels in chosen]))
    is_the_same = all(a.counts == b.counts for a, b in readings)
    if not is_the_same and term.counts_by_cell(layout) is None:
        chosen, term = joined, Term(name, *combined([levels.codes() for levels in joined]))
    for column, at in columns:
        chosen[at].warn_of_merging(column.name)
        _report(slips.of_block(chosen[at], layout.cells), column, chosen[at])
    return term


def combined(columns: Sequence[Indices]) -> tuple[Indices, int]:
    """A code, from 0, for each combination that occurs, and their number."""
    is_used = np.bincount(columns[0]) > 0
    codes, count = (np.cumsum(is_used) - 1)[columns[0]], int(is_used.sum())
    for column in columns[1:]:
        used, codes = np.unique(codes * (int(column.max()) + 1) + column, return_inverse=True)
        count = len(used)
    return codes, count
