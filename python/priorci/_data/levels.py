"""From a table's columns of labels to the cells, blocks and units of a layout."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Indices
from .._design.choices import Design
from .._design.layout import (
    MOST_CELLS,
    MOST_LEVELS,
    MOST_LEVELS_IN_BATCH,
    Layout,
    Term,
    check_cells,
    combined,
)
from .._design.terms import names_in
from .._files.table import Table
from .._phrases import listing
from .._spelling import fold, is_missing, shown
from . import typos
from .columns import Column, Levels, how_to_declare
from .spellings import loosely, settled_levels
from .totals import Amounts, total_level

_MOST_SPELLINGS = 50  # of one level, on average
# A spreadsheet keeps only 15 digits of a number, and a 32-bit number has fewer.
_EXACT_BELOW: dict[type, int] = {float: 10**15, np.float64: 10**15, np.float32: 2**24}
_ROUNDED = re.compile(r"\s*\d[.,]\d+[eE]\+(1[1-9]|2\d)\s*")  # As a spreadsheet saves a long one.
_MOST_DESIGNED = 12  # With `by`, a factor that has more levels is one of segments.
_GLANCE = 1000  # So many labels show how a column was written.


def levels_for(name: str, known: dict[str, tuple[Any, ...]]) -> tuple[Any, ...] | None:
    """Return that column's known levels, under any spelling of its name, or None."""
    loosely = (levels for column, levels in known.items() if fold(column) == fold(name))
    return known.get(name) or next(loosely, None)


class Misspelled(ValueError):
    """A level is a typing error. In a table of many experiments, only its rows are at fault."""

    def __init__(self, message: str, is_at_fault: NDArray[np.bool_], factor: int) -> None:
        super().__init__(message)
        self.is_at_fault = is_at_fault  # For each of the rows that were read.
        self.factor = factor


def layout_of(
    table: Table, rows: Indices | None, design: Design, amounts: Amounts | None = None
) -> Layout:
    """Return the cells, blocks and random units of those rows of the table, or of all for None.

    The `amounts` serve only to tell a row of totals from a level.
    """
    names = {fold(column.name) for term in (table.factors, *table.terms) for column in term}
    names |= {fold(name) for text in design.units for name in (text, *names_in(text))}
    if unknown := [name for name in design.declared if fold(name) not in names]:
        raise ValueError(
            f"levels names {unknown[0]!r}, which is not a factor's or a block's column, or a unit's"
        )
    columns = [Column(table, column, rows) for column in table.factors]
    factors = _factors(columns, [Column(table, t[0], rows) for t in table.terms[:1]], design)
    layout = _cells_of(columns, factors)
    _check_levels(layout, columns, factors, amounts, design)

    levels_of_factor = dict(zip(layout.factors, factors, strict=True))
    expected_sds = list(design.random.values())
    groupings: dict[str, Levels] = {}
    terms: list[Term] = []
    random: list[Term] = []
    variance_term = None
    for source, labels in zip(table.sources, table.terms, strict=True):
        is_random = source >= len(design.blocks)
        parts = [Column(table, column, rows) for column in labels]
        if source >= len(design.blocks) + len(design.random):
            if variance_term:
                raise ValueError(
                    'variance_by takes one term: join its columns with ":", and not with "+"'
                )
            variance_term, chosen = _variance_term(parts, design, levels_of_factor | groupings)
            groupings |= chosen
            continue
        term, chosen = _term(parts, layout, design, levels_of_factor, is_random)
        groupings |= chosen
        for column in (part for part in parts if part.name in chosen):
            _refuse_totals(column, chosen[column.name], layout.cells, amounts, design)
        if is_random:
            random.append(dataclasses.replace(term, sd=expected_sds[source - len(design.blocks)]))
        else:
            terms.append(term)
    ordered = (c.name for c in table.factors if c.is_ordered or levels_for(c.name, design.declared))
    return dataclasses.replace(
        layout,
        terms=tuple(terms),
        random=tuple(random),
        variance_term=variance_term,
        pooled=design.pooled,
        ordered=tuple(ordered),
        groupings={name: (levels.labels, levels.codes()) for name, levels in groupings.items()},
    )


def _cells_of(columns: list[Column], factors: list[Levels]) -> Layout:
    """Return the layout that has only those factors' cells."""
    sizes = [len(levels.labels) for levels in factors]
    check_cells(sizes, MOST_LEVELS_IN_BATCH**2 if columns[0].is_of_many else MOST_CELLS)
    cells = factors[0].codes()
    for k in range(1, len(factors)):
        cells += factors[k].codes(times=math.prod(sizes[:k]))
    return Layout(
        factors=tuple(column.name for column in columns),
        levels=tuple(tuple(levels.labels) for levels in factors),
        cells=cells,
        counts=np.bincount(cells, minlength=math.prod(sizes)),
        terms=(),
        covariates={},
    )


def _check_levels(
    layout: Layout,
    columns: list[Column],
    factors: list[Levels],
    amounts: Amounts | None,
    design: Design,
) -> None:
    """Refuse any level of a factor that is a total, or that looks like a typing error."""
    sizes = layout.sizes
    empty = np.flatnonzero(layout.counts == 0)
    # The rarest level is the likeliest mistake, so its factor is looked at first.
    for k in sorted(range(len(factors)), key=lambda k: min(factors[k].counts)):
        column = columns[k]
        if sizes[k] == 2 or levels_for(column.name, design.declared | design.planned):
            continue
        stride = math.prod(sizes[:k])
        others = layout.cells - factors[k].codes(times=stride)
        _refuse_totals(column, factors[k], others, amounts, design)
        may_be_rare = design.is_of_subgroups or (column.is_of_many and sizes[k] > _MOST_DESIGNED)
        for doubt in typos.of_factor(factors[k], others, design.allows_empty_cells, may_be_rare):
            fault = doubt.fault
            gaps = empty[empty // stride % sizes[k] == doubt.level]
            if gaps.size and not design.allows_empty_cells:
                fault += (
                    f". The cell {layout.cell_name(int(gaps[0]))} is empty. Empty cells need "
                    "`incomplete=True`"
                )
            message = _about_level(column, factors[k], doubt.level, fault)
            if not column.is_of_many:
                raise ValueError(message)
            if doubt.is_misspelled:  # Among many experiments, a level may well be rare.
                raise Misspelled(message, factors[k].codes() == doubt.level, k)


def _refuse_totals(
    column: Column, levels: Levels, others: Indices, amounts: Amounts | None, design: Design
) -> None:
    """Refuse a level whose rows are the totals of the others', unless it was declared."""
    if levels_for(column.name, design.declared):
        return
    if (level := total_level(levels, others, amounts)) is not None:
        fault = "looks like a summary of the other rows: remove such rows"
        raise ValueError(_about_level(column, levels, level, fault))


def _about_level(column: Column, levels: Levels, level: int, fault: str) -> str:
    """Return the message that refuses a level for that fault."""
    return (
        f"the level {shown(levels.labels[level])!r} of {column.name!r}, at "
        f"{column.place_of(levels, level)}, {fault}. If it is right, {how_to_declare(column.name)}"
    )


def _factors(columns: list[Column], blocks: list[Column], design: Design) -> list[Levels]:
    """Return each factor's levels: the declared or planned ones, or else those in its column.

    `blocks` has any one column of blocks, which helps to tell a slip of spelling from a level.
    """
    known = design.planned | design.declared
    spelled = [_as_spelled(column, design) for column in columns]
    factors = []
    for k, (column, levels) in enumerate(zip(columns, spelled, strict=True)):
        is_known = levels_for(column.name, known)
        if not is_known and len(set(map(loosely, levels.labels))) < len(levels.labels):
            merged = [
                c.joined(s, list(map(loosely, s.labels)))
                for c, s in zip(columns, spelled, strict=True)
            ]
            rest = [each.codes() for each in merged[:k] + merged[k + 1 :]]
            others = combined(rest or [0 * levels.codes()])[0]
            groups = blocks[0].raw_codes if blocks else column.experiments
            levels = settled_levels(column, levels, others, groups, design.allows_empty_cells)
        _check_count(column, len(levels.labels), levels.labels)
        if len(levels.labels) == 1:
            raise ValueError(
                f"the factor {column.name!r} needs at least two levels, but has 1 in the rows with "
                f"a response: {listing(levels.labels)}. Leave this factor out"
            )
        is_declared = levels_for(column.name, design.declared)
        levels.warn_of_merging(
            column.name, "declare each of them as a level" if is_declared else ""
        )
        factors.append(levels)
    return factors


def _as_spelled(column: Column, design: Design) -> Levels:
    """Return a factor's declared or planned levels, or else one for each spelling."""
    _check_count(column, len(column), column.first_values(5), _MOST_SPELLINGS)
    if declared := levels_for(column.name, design.declared):
        return column.as_declared(declared)
    if planned := levels_for(column.name, design.planned):
        return column.as_planned(planned)
    spelled, merged = column.readings()
    _check_count(column, len(merged.labels), merged.labels)
    return spelled


def _check_count(column: Column, count: int, first: Sequence[Any], spellings: int = 1) -> None:
    """Refuse a factor that has too many levels, even if each has so many spellings."""
    most, cure = MOST_LEVELS, "Give a measurement as a covariate, and a grouping as a block"
    if column.is_of_many:
        most, cure = MOST_LEVELS_IN_BATCH, "If each experiment has its own, use from_groups"
    if count > most * spellings:
        raise ValueError(
            f"the factor {column.name!r} has {count:,} levels, but the limit is {most:,}: "
            f"{listing(first[:5])} and more. {cure}"
        )


def _term(
    named: list[Column], layout: Layout, design: Design, factors: dict[str, Levels], is_random: bool
) -> tuple[Term, dict[str, Levels]]:
    """Return the term that those columns make, and the levels of those that are not factors.

    Spellings such as a and A are merged, unless the design shows that they are different blocks or
    units.
    """
    name = ":".join(column.name for column in named)
    columns = []
    readings: list[tuple[Levels, Levels]] = []
    for column in named:
        if column.name in factors:
            readings.append((factors[column.name],) * 2)
        elif declared := levels_for(column.name, design.declared):
            readings.append((column.as_declared(declared),) * 2)
        else:
            columns.append((column, len(readings)))
            readings.append(column.readings())
    chosen, joined = zip(*readings, strict=True)
    term = _term_of(chosen, name)
    is_the_same = all(a.counts == b.counts for a, b in readings)
    if not is_the_same and term.counts_by_cell(layout) is None:
        merged = _term_of(joined, name)
        if not _joins_different_units(term, merged, layout, is_random):
            chosen = joined
            term = merged
    for column, at in columns:
        _check_identities(column, chosen[at], is_unit=is_random)
        chosen[at].warn_of_merging(column.name)
    pairs = zip(named, chosen, strict=True)
    return term, {column.name: levels for column, levels in pairs if column.name not in factors}


def _variance_term(
    columns: list[Column], design: Design, known: dict[str, Levels]
) -> tuple[Term, dict[str, Levels]]:
    """Return the term of `variance_by`, and the levels of those of its columns that are new.

    `known` has the levels of the columns that have been read already, in other roles.
    """
    new: dict[str, Levels] = {}
    for column in columns:
        if column.name in known:
            continue
        if declared := levels_for(column.name, design.declared):
            new[column.name] = column.as_declared(declared)
        else:
            spelled = column.readings()[0]
            everywhere = np.zeros(len(spelled.values), np.intp)
            new[column.name] = settled_levels(column, spelled, everywhere, None, True)
            _check_identities(column, new[column.name], is_unit=False)
        new[column.name].warn_of_merging(column.name)
    parts = [(known | new)[column.name] for column in columns]
    term = _term_of(parts, ":".join(column.name for column in columns))
    if term.count == 1:
        raise ValueError(
            f"{term.name!r} has only one level, so `variance_by` would give all the "
            "runs one variance: leave it out"
        )
    first_runs = np.unique(term.codes, return_index=True)[1]
    texts = [[shown(part.labels[code]) for code in part.codes()[first_runs]] for part in parts]
    return dataclasses.replace(term, labels=tuple(map("/".join, zip(*texts, strict=True)))), new


def unit_levels(columns: list[Column], layout: Layout, design: Design) -> list[Levels]:
    """Return the levels of each of the columns that `unit` names."""
    declared = [levels_for(column.name, design.declared) for column in columns]
    readings = [
        (column.as_declared(labels),) * 2 if labels else column.readings()
        for column, labels in zip(columns, declared, strict=True)
    ]
    spelled, chosen = zip(*readings, strict=True)
    is_merged = any(first.counts != second.counts for first, second in readings)
    if is_merged and _joins_different_units(_term_of(spelled), _term_of(chosen), layout, True):
        chosen = spelled
    for column, levels, labels in zip(columns, chosen, declared, strict=True):
        if not labels and column.name not in layout.factors:
            _check_identities(column, levels, is_unit=True)
            levels.warn_of_merging(column.name, "rename them")
    return list(chosen)


def _term_of(columns: Sequence[Levels], name: str = "") -> Term:
    return Term(name, *combined([levels.codes() for levels in columns]))


def _joins_different_units(spelled: Term, merged: Term, layout: Layout, is_unit: bool) -> bool:
    """Return whether the design shows that spellings such as 1.1 and 1.10 are different units.

    It does if merging them would double the most runs that a block or unit has in one cell. For
    units, it also does if merging would give one of them two levels of a factor, where none has.
    """

    def most_in_a_cell(term: Term) -> int:
        return int(np.bincount(combined([term.codes, layout.cells])[0]).max())

    if most_in_a_cell(merged) >= 2 * most_in_a_cell(spelled):
        return True
    varying = layout.factors_varying_within
    return is_unit and varying(merged) != varying(spelled) and _are_whole(spelled, merged)


def _are_whole(spelled: Term, merged: Term) -> bool:
    """Return whether most units have one spelling, and merging would double the usual size."""
    usual = np.median(np.bincount(spelled.codes))
    is_minority = 4 * (spelled.count - merged.count) <= spelled.count
    return bool(is_minority and np.bincount(merged.codes).max() > 1.5 * usual)


def _check_identities(column: Column, levels: Levels, is_unit: bool) -> None:
    """Refuse a unit or a block whose label spells a missing value, or may have been rounded."""
    refuse_rounded_labels(column.name, column.first_values(len(column)))
    words = levels.words
    is_signed = "+" in words  # Beside a plus, a minus sign is a level.
    noun = "unit" if is_unit else "block"
    for word, level in words.items():
        if word.isdigit() or not is_missing(word) or (is_signed and fold(word) == "-"):
            continue
        raise ValueError(
            f"{column.place_of(levels, level)} has {word!r} for {column.name!r}, which stands for "
            f"a missing value, so the row's {noun} is unknown: fill it in, or remove the row. If "
            f"it is a {noun}'s name, {how_to_declare(column.name)}"
        )


def refuse_rounded_labels(name: str, labels: Sequence[Any]) -> None:
    """Refuse identities that are stored as floating-point numbers too long to tell them apart."""
    kinds = set(map(type, labels))
    for kind, limit in _EXACT_BELOW.items():
        values = np.array([x for x in labels if type(x) is kind] if kind in kinds else [])
        if (np.abs(values) >= limit).any():
            raise ValueError(
                f"the labels of {name!r} are stored as floating-point numbers of "
                f"{len(str(limit))} digits or more, so different ones may have become equal: "
                "store them as text or as integers"
            )
    if str in kinds and any(type(x) is str and _ROUNDED.fullmatch(x) for x in labels[:_GLANCE]):
        raise ValueError(
            f"the labels of {name!r} are written as rounded numbers, such as 1.23457E+15, so "
            "different ones may have become equal: save them as text, with all their digits"
        )
