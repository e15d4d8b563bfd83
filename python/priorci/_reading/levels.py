"""From a table's columns of labels to the cells, blocks and units of a layout."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._checks import Array, Indices
from .._design.choices import Design
from .._design.layout import MOST_LEVELS, Layout, Term, check_cells, combined
from .._input.table import Table
from .._phrases import listing
from .._runtime import warn
from .._spelling import LARGEST_EXACT_FLOAT, fold, is_missing, shown
from . import typos
from .columns import Column, Levels, how_to_declare

_MOST_SPELLINGS = 50 * MOST_LEVELS  # more distinct values cannot be so few levels, however spelled


def levels_for(name: str, known: dict[str, tuple[Any, ...]]) -> tuple[Any, ...] | None:
    """Return that column's levels if they are known, under any spelling of its name,
    or else None.
    """
    loosely = (levels for column, levels in known.items() if fold(column) == fold(name))
    return known.get(name) or next(loosely, None)


def layout_of(
    table: Table, rows: Indices | None, responses: Array | None, design: Design
) -> Layout:
    """Return the cells, blocks and random units of those rows of the table, or of all for None.

    The responses serve only to tell a row of totals from a level.
    """
    names = {fold(column.name) for term in (table.factors, *table.terms) for column in term}
    names |= set(map(fold, design.units))
    if unknown := [name for name in design.declared if fold(name) not in names]:
        raise ValueError(
            f"levels names {unknown[0]!r}, which is not a factor's or a block's column, or a unit's"
        )
    columns = [Column(table, column, rows) for column in table.factors]
    factors = [_factor(column, design) for column in columns]
    layout = _cells_of(columns, factors)
    _check_for_typos(layout, columns, factors, responses, design)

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
    check_cells(sizes)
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


def _check_for_typos(
    layout: Layout,
    columns: list[Column],
    factors: list[Levels],
    responses: Array | None,
    design: Design,
) -> None:
    """Warn of, or refuse, any level of a factor that looks like a mistake."""
    sizes = layout.sizes
    empty = np.flatnonzero(layout.counts == 0)
    # The rarest level is the likeliest mistake, so its factor is looked at first.
    for k in sorted(range(len(factors)), key=lambda k: min(factors[k].counts)):
        if sizes[k] == 2 or levels_for(columns[k].name, design.declared | design.planned):
            continue
        stride = math.prod(sizes[:k])
        other_factors = layout.cells - factors[k].codes(times=stride)
        for doubt in typos.of_factor(
            factors[k], responses, other_factors, design.allows_empty_cells
        ):
            gaps = empty[empty // stride % sizes[k] == doubt.level]
            detail = ""
            if gaps.size and not design.allows_empty_cells:
                detail = (
                    f". The cell {layout.cell_name(int(gaps[0]))} is empty. Empty cells need "
                    "incomplete=True (--incomplete)"
                )
            _report([doubt], columns[k], factors[k], detail)


def _report(doubts: Iterable[typos.Doubt], column: Column, levels: Levels, more: str = "") -> None:
    """Refuse the first of those doubts that is sure, and warn of the others."""
    for doubt in doubts:
        message = (
            f"the level {shown(levels.labels[doubt.level])!r} of {column.name!r}, at "
            f"{column.place_of(levels, doubt.level)}, {doubt.fault}{more}. If it is right, "
            f"{how_to_declare(column.name)}"
        )
        if doubt.is_sure and not column.tolerates_faults:
            raise ValueError(message)
        warn(message)


def _factor(column: Column, design: Design) -> Levels:
    """Return a factor's levels: the declared or planned ones, or else those that its column has."""
    if len(column) > _MOST_SPELLINGS:
        raise _too_many(column.name, len(column), column.first_values(5))
    if declared := levels_for(column.name, design.declared):
        spelled = levels = column.as_declared(declared)
    elif planned := levels_for(column.name, design.planned):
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
                f"{listing(spelled.labels)}. If that is meant, {how_to_declare(column.name)}"
            )
    levels.warn_of_merging(column.name, "declare each of them as a level" if declared else "")
    return levels


def _too_many(name: str, count: int, first: Sequence[Any]) -> ValueError:
    return ValueError(
        f"the factor {name!r} has {count:,} levels, but the limit is {MOST_LEVELS}: "
        f"{listing(first)} and more. Give a measurement as a covariate, and a grouping as a block"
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
        doubts = typos.of_unit if is_random else typos.of_block
        _report(doubts(chosen[at], layout.cells), column, chosen[at])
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
            new[column.name] = column.readings()[1]
            _check_identities(column, new[column.name], is_unit=False)
        new[column.name].warn_of_merging(column.name)
    parts = [(known | new)[column.name] for column in columns]
    term = _term_of(parts, ":".join(column.name for column in columns))
    if term.count == 1:
        raise ValueError(
            f"{term.name!r} has only one level, so variance_by (--variance-by) would give all the "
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
        if not labels:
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
    """Refuse a unit, or warn of a block, whose label spells a missing value, as NA does.

    Also warn of identities that were stored as floats too large to tell them apart.
    """
    if any(isinstance(x, float) and abs(x) >= LARGEST_EXACT_FLOAT for x in levels.labels):
        warn(
            f"the labels of {column.name!r} are stored as floating-point numbers of 16 digits or "
            "more, so different ones may have become equal: store them as text or as integers"
        )
    words = {label: level for level, label in enumerate(levels.labels) if isinstance(label, str)}
    is_signed = "+" in words  # Beside a plus, a minus sign is a level.
    for word, level in words.items():
        if word.isdigit() or not is_missing(word) or (is_signed and fold(word) == "-"):
            continue
        fault = f"{column.place_of(levels, level)} has {word!r} for {column.name!r}"
        if is_unit:
            raise ValueError(
                f"{fault}, which stands for a missing value, so the row's unit is unknown: fill it "
                f"in, or remove the row. If it is a unit's name, {how_to_declare(column.name)}"
            )
        warn(
            f"{fault}, which was taken as a block's name. If it stands for a missing value, fill "
            f"it in or remove the row. If it is a name, {how_to_declare(column.name)}"
        )
