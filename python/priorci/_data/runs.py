"""From a table to a layout and, if the table has them, its responses."""

from __future__ import annotations

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Indices, column_names
from .._design.choices import Design
from .._design.layout import Layout, Term, combined, group_means
from .._design.outcomes import Binomial, CountOutcome
from .._files import FileOptions, read_table
from .._files.measures import read_numbers
from .._files.summary_rows import check_for_summaries
from .._files.table import ColumnNames, Measures, Table, encoding_notes, row_of, unmerged
from .._phrases import counted
from .._runtime import warn
from .._spelling import fold, label_of
from .columns import Column
from .counts import event_name, has_truth_values, read_counts, read_sizes, refuse_frequencies
from .levels import layout_of, unit_levels
from .missing_codes import refuse_missing_codes
from .side_by_side import refuse_different_means, replicates_note
from .summaries import merging_notes, read_run_counts, read_scatter, spread_note
from .totals import Amounts

_GLANCE = 100  # So many responses are looked at first, which spares most large tables a full pass.
_RESPONSE_CURE = "correct it, or leave it empty if the run is missing"
_COVARIATE_CURE = (
    "a covariate must be numeric, so correct it, or give the column as a block or a factor"
)


@dataclass(frozen=True)
class Responses:
    """The response of each run, on the scale of the analysis."""

    name: str | None
    values: Array  # one for each of the layout's runs
    backend: str | None
    notes: tuple[str, ...] = ()  # sentences for the report, on how they were read
    # In a table of summaries, the root of the sum of squares of each row's runs about their mean.
    scatter: Array | None = None
    design: Design | None = None  # if they are binary, and so changed the default one


def read_layout(data: Any, design: Design, options: FileOptions) -> Layout:
    """Return the layout of a table that needs no response.

    A covariate that the table lacks, or that is blank throughout, is taken as still to be measured.
    """
    table = table_for(data, [], design, options)
    covariates: dict[str, Array | None] = dict.fromkeys(design.covariates)
    is_run = _has_a_level(table)
    for name, values in covariates_of(table, options).items():
        del covariates[next(asked for asked in covariates if fold(asked) == fold(name))]
        covariates[name] = None if np.isnan(values).all() else values
    measured = {name: values for name, values in covariates.items() if values is not None}
    _drop_incomplete(table, is_run[:, None], measured)
    if isinstance(design.outcome, CountOutcome):
        weights = read_sizes(table, design.outcome, options, is_run)
        _drop_rows_of_no_trials(table, is_run[:, None], weights, design)
    else:
        weights = read_run_counts(table, options, is_run)
    rows = None if is_run.all() else np.flatnonzero(is_run)
    layout = _weighted(layout_of(table, rows, design), weights, rows)
    return _completed(layout, table, rows, covariates, design)


def read_runs(
    data: Any, response: Any, design: Design, options: FileOptions
) -> tuple[Layout, Responses]:
    """Return the layout of the data and their responses, without the runs that lack a value."""
    return runs_of(
        table_for(data, column_names(response, "response"), design, options), design, options
    )


def runs_of(
    table: Table, design: Design, options: FileOptions, is_kept: NDArray[np.bool_] | None = None
) -> tuple[Layout, Responses]:
    """Return the same for a table that is read already, or for those of its rows that are kept.

    Several response columns are replicates, each value being a run. The data are checked for rows
    that are not runs, and for runs that are not independent.
    """
    name = ", ".join(dict.fromkeys(column.name for column in table.responses))
    given = design
    design, grid, weights, scatter = rows_and_design(table, design, options)
    replicates = table.responses
    covariates = covariates_of(table, options)
    present = _present(table, grid, name)
    _drop_incomplete(table, present, covariates)
    _drop_rows_of_no_trials(table, present, weights, design)
    if is_kept is not None:
        present &= is_kept[:, None]
    combining = None
    if len(replicates) > 1 and not table.units:
        grid, present, weights, combining = _side_by_side(table, design, grid, present, weights)
    rows = None if grid.shape[1] == 1 and present.all() else np.nonzero(present)[0]
    values = grid[:, 0] if rows is None else grid[present]

    if rows is not None:
        weights, scatter = (None if each is None else each[rows] for each in (weights, scatter))
    amounts = Amounts(values, weights, are_means=scatter is not None)
    layout = dataclasses.replace(layout_of(table, rows, design, amounts), weights=weights)
    notes = check_rows_of_cells(
        table,
        rows,
        design,
        _replicated(layout, covariates, rows, scatter),
        values,
        weights,
        scatter,
    )
    if design.log:
        if values.min() <= 0:
            first = int((values <= 0).argmax())
            raise ValueError(
                f"{table.place(row_of(rows, first))} of {name!r} holds {values[first]:g}, but a "
                "logarithm needs a positive response: correct it, or leave `log` out"
            )
        values = np.log(values)
    layout = _completed(layout, table, rows, dict(covariates), design)
    if layout.run_of_row is not None and isinstance(design.outcome, CountOutcome):
        values = np.bincount(layout.run_of_row, values).astype(float)
    elif layout.run_of_row is not None:
        values = _core.group_means(values, layout.run_of_row, len(layout.cells))[0]
    if len(replicates) > 1:
        notes.append(replicates_note([column.name for column in replicates], combining))
    if design is not given:
        notes.append("The response has only two values, so its means are proportions.")
    changed = None if design is given else design
    name = response_name(table, design)
    return layout, Responses(name, values, table.backend, tuple(notes), scatter, changed)


def rows_and_design(
    table: Table, design: Design, options: FileOptions
) -> tuple[Design, Array, Array | None, Array | None]:
    """Return `measured_rows`, after the design, which is another if the response is binary."""
    if design.may_be_binary and has_truth_values(table.responses[0]):
        return design.for_binary_response(), *read_counts(table, Binomial(), options), None
    grid, weights, scatter = measured_rows(table, design, options)
    if design.may_be_binary and all(map(_is_binary, (grid[:_GLANCE], grid))):
        design = design.for_binary_response() if np.nansum(grid) * np.nansum(1 - grid) else design
    return design, grid, weights, scatter


def _is_binary(values: Array) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _side_by_side(
    table: Table, design: Design, grid: Array, present: NDArray[np.bool_], weights: Array | None
) -> tuple[Array, NDArray[np.bool_], Array | None, str | None]:
    """Return the same arrays, with each row made one run if the cells have several rows.

    A row is then a subject, whose readings are not independent. The last result says what was done.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = (
            np.log(grid) if design.log else grid if weights is None else grid / weights[:, None]
        )
    if not np.isfinite(scaled[present]).all():  # A later check names the value.
        return grid, present, weights, None
    refuse_different_means(scaled, present, [column.name for column in table.responses])
    counts = present.sum(axis=1)
    with warnings.catch_warnings(action="ignore"):  # The layout of the runs will give them.
        if layout_of(table, np.nonzero(present)[0], design).counts.max() <= counts.max():
            return grid, present, weights, None
    is_run = counts[:, None] > 0
    if design.random:  # The random terms may already name each row's subject.
        terms = layout_of(table, np.flatnonzero(counts), design).random
        if any(term.count == np.count_nonzero(counts) for term in terms):
            return grid, present, weights, None
    if isinstance(design.outcome, CountOutcome):
        sizes = counts * (1.0 if weights is None else weights)
        return np.where(present, grid, 0).sum(axis=1, keepdims=True), is_run, sizes, "added up"
    means = np.where(present, scaled, 0).sum(axis=1, keepdims=True) / counts.clip(1)[:, None]
    return np.exp(means) if design.log else means, is_run, None, "averaged"


def response_name(table: Table, design: Design) -> str:
    """Return what a report calls the response. For proportions it names the event."""
    name = ", ".join(dict.fromkeys(column.name for column in table.responses))
    return event_name(table, design.outcome, name) if isinstance(design.outcome, Binomial) else name


def check_rows_of_cells(
    table: Table,
    rows: Indices | None,
    design: Design,
    cells: Indices,
    values: Array,
    weights: Array | None,
    scatter: Array | None,
) -> list[str]:
    """Refuse rows of one cell that are not replicates, and return notes on the reading.

    The arrays have an entry for each of those `rows` of the table.
    """
    notes = encoding_notes(table.encoding)
    if scatter is not None and weights is not None:
        merging = merging_notes(table, rows, cells, weights, values, scatter)
        return [*notes, spread_note(table), *merging]
    if isinstance(design.outcome, CountOutcome):
        refuse_frequencies(table, design.outcome, cells, values, weights)
    check_for_summaries(table, rows, values, cells)
    return notes


def _replicated(
    layout: Layout, covariates: dict[str, Array], rows: Indices | None, scatter: Array | None
) -> Indices:
    """Return each run's cell. Rows of summaries are also told apart by their other columns."""
    if scatter is None:
        return layout.cells
    keys = [layout.cells, *(codes for _, codes in layout.groupings.values())]
    for values in covariates.values():
        keys.append(np.unique(values if rows is None else values[rows], return_inverse=True)[1])
    return combined(keys)[0]


def measured_rows(
    table: Table, design: Design, options: FileOptions
) -> tuple[Array, Array | None, Array | None]:
    """Return the responses as [row, replicate], and any weights and scatter of the rows."""
    if isinstance(design.outcome, CountOutcome):
        return *read_counts(table, design.outcome, options), None
    replicates = _read(table, table.responses, options, _RESPONSE_CURE)
    grid = np.column_stack(replicates) if len(replicates) > 1 else replicates[0][:, None]
    is_run = ~np.isnan(grid[:, 0])
    if table.extras and len(replicates) > 1:
        raise ValueError(
            "in a table of summaries the response is one column, which holds the means"
        )
    if (counts := read_run_counts(table, options, is_run)) is None:
        return grid, None, None
    return grid, counts, read_scatter(table, options, counts, is_run)


def _weighted(layout: Layout, weights: Array | None, rows: Indices | None) -> Layout:
    """Return the layout with the weights of those rows of its table."""
    if weights is None:
        return layout
    return dataclasses.replace(layout, weights=weights if rows is None else weights[rows])


def _drop_rows_of_no_trials(
    table: Table, present: NDArray[np.bool_], weights: Array | None, design: Design
) -> None:
    """Mark the rows with no trials as absent, in `present` itself.

    They get a warning, except in a table of frequencies, where a zero is an ordinary entry.
    """
    if weights is None or not (is_empty := (weights == 0) & present.any(axis=1)).any():
        return
    present[is_empty] = False
    if not present.any():
        raise ValueError("no row has any trials")
    if getattr(design.outcome, "event", None) is None:
        warn_of_dropped(table, np.flatnonzero(is_empty), "row", " with no trials")


def table_for(
    data: Any,
    responses: list[str],
    design: Design,
    options: FileOptions,
    groupings: list[str] | None = None,
) -> Table:
    """Return the columns that the design names, and those responses, or refuse an empty table.

    `groupings` are more terms to read. By default there is only the outcome's, if it has one.
    """
    variance_term = design.outcome._variance_term
    trials = design.outcome._common_size
    wanted = ColumnNames(
        responses=responses,
        factors=list(design.factors),
        blocks=[*design.blocks, *design.random],
        covariates=[*design.covariates, *design.outcome._columns.values()],
        units=list(design.units),
        groupings=groupings or ([] if variance_term is None else [variance_term]),
        optional=[] if trials is None else [str(trials)],
        keeps_others=bool({"sd", "se"} & set(design.outcome._columns)),
    )
    table = read_table(data, wanted, options)
    for role, name in reversed(design.outcome._columns.items()):  # A layout may lack them.
        if table.covariates and fold(table.covariates[-1].name) == fold(name):
            table.extras[role] = table.covariates.pop()
    if not (count := len(table.factors[0].codes)):
        raise ValueError("the data have no rows")
    if trials is not None:
        table.extras.setdefault("size", Measures(str(trials), [np.full(count, float(trials))]))
    return table


def covariates_of(table: Table, options: FileOptions) -> dict[str, Array]:
    return {
        column.name: _read(table, [column], options, _COVARIATE_CURE)[0]
        for column in table.covariates
    }


def _has_a_level(table: Table) -> NDArray[np.bool_]:
    """Return which rows are runs.

    With no response to tell them from notes, they are those with a level.
    """
    is_run = np.zeros(len(table.factors[0].codes), bool)
    for column in table.factors:
        is_level = [label_of(unmerged(value)) is not None for value in column.distinct]
        is_run |= np.array(is_level)[column.codes]
    if not is_run.any():
        raise ValueError("the layout has no runs: its factors' columns are empty")
    if not is_run.all():
        warn_of_dropped(table, np.flatnonzero(~is_run), "row", " with no level")
    return is_run


def _completed(
    layout: Layout,
    table: Table,
    rows: Indices | None,
    covariates: dict[str, Array | None],
    design: Design,
) -> Layout:
    """Return the layout with its covariates and row labels, and its units combined."""
    covariates = {
        name: values if values is None or rows is None else values[rows]
        for name, values in covariates.items()
    }
    index = None if len(table.responses) > 1 else table.index
    index = index if index is None or rows is None else index[rows]
    layout = dataclasses.replace(
        layout, covariates=covariates, units=design.units, row_labels=index
    )
    if table.units:
        layout = _by_unit(layout, [Column(table, column, rows) for column in table.units], design)
    for name, values in layout.covariates.items():
        if values is not None and values.min() == values.max():
            raise ValueError(
                f"the covariate {name!r} is constant, so it has no slope: leave it out"
            )
    return layout


def _by_unit(layout: Layout, columns: list[Column], design: Design) -> Layout:
    """Return the layout whose runs are the rows that share a unit, a cell and a group of each term.

    The runs are in the order of their first rows.
    """
    keys = [layout.cells, *(term.codes for term in layout.terms + layout.random)]
    groupings = dict(layout.groupings)
    for column, levels in zip(columns, unit_levels(columns, layout, design), strict=True):
        keys.append(levels.codes())
        if column.name not in layout.factors:
            groupings.setdefault(column.name, (levels.labels, keys[-1]))
    adds_up = isinstance(design.outcome, CountOutcome)
    _refuse_units_across_cells(layout, columns, Term("", *combined(keys[-len(columns) :])), adds_up)
    codes, count = combined(keys)
    first_rows = np.sort(np.unique(codes, return_index=True)[1])
    runs = np.argsort(codes[first_rows])[codes]
    if np.ptp(sizes := np.bincount(runs)) and not adds_up:
        warn(
            f"the units of {' and '.join(column.name for column in columns)} have from "
            f"{sizes.min()} to {sizes.max()} rows, so their averages are not equally precise, and "
            "the result is approximate"
        )
    cells = layout.cells[first_rows]
    variance_term = layout.variance_term
    if variance_term and not Term("", runs, count).fixes(variance_term.codes):
        raise ValueError(
            f"some rows that `unit` would average into one run are in different levels of "
            f"{variance_term.name!r}, so that run would have no one variance: give `variance_by` "
            "a term that is constant within each unit"
        )

    def by_run(terms: tuple[Term, ...]) -> tuple[Term, ...]:
        return tuple(dataclasses.replace(term, codes=term.codes[first_rows]) for term in terms)

    return dataclasses.replace(
        layout,
        cells=cells,
        counts=np.bincount(cells, minlength=len(layout.counts)),
        terms=by_run(layout.terms),
        random=by_run(layout.random),
        variance_term=variance_term and by_run((variance_term,))[0],
        groupings={
            name: (labels, codes[first_rows]) for name, (labels, codes) in groupings.items()
        },
        covariates={
            name: None if values is None else group_means(values, runs, count, layout.weights)[0]
            for name, values in layout.covariates.items()
        },
        units=tuple(column.name for column in columns),
        run_of_row=runs,
        weights=np.bincount(runs, layout.weights).astype(float) if adds_up else None,
    )


def _refuse_units_across_cells(
    layout: Layout, columns: list[Column], units: Term, adds_up: bool
) -> None:
    """Refuse a unit that is in several cells, unless a term of blocks or random units has it."""
    terms = layout.terms + layout.random
    if units.fixes(layout.cells) or any(term.fixes(units.codes) for term in terms):
        return
    name = ":".join(column.name for column in columns)
    within = ":".join(dict.fromkeys([*layout.factors, *(column.name for column in columns)]))
    cure = f"`block={name!r}`" if adds_up else f"`random={name!r}`"
    raise ValueError(
        f"a label of {name} occurs in several cells. If it is the same {name} in each, its runs "
        f"are not independent: give {cure}. If the labels start again in each cell, give "
        f"`unit={within!r}`"
    )


def _read(table: Table, columns: list[Measures], options: FileOptions, cure: str) -> list[Array]:
    """Return those columns as numbers, or refuse a value that looks like a code for missing."""
    arrays = read_numbers(table, columns, options, cure)
    for column, values in zip(columns, arrays, strict=True):
        refuse_missing_codes(table, column.name, values, options)
    return arrays


def _present(table: Table, grid: Array, response: str) -> NDArray[np.bool_]:
    """Return which responses are present, as [row, replicate], and warn of the others."""
    present = ~np.isnan(grid)
    if not present.any():
        raise ValueError(f"every value of the response ({response}) is missing")
    if not present.all():
        rows = np.nonzero(~present)[0]
        if grid.shape[1] == 1:
            warn_of_dropped(table, rows, "row", " with a missing response")
        else:
            warn_of_dropped(table, rows, "missing response")
    return present


def _drop_incomplete(
    table: Table, present: NDArray[np.bool_], covariates: dict[str, Array]
) -> None:
    """Mark the rows that lack a covariate as absent, in `present` itself, and warn of them."""
    for name, values in covariates.items():
        if (lacking := np.isnan(values) & present.any(axis=1)).any():
            present[lacking] = False
            if not present.any():
                raise ValueError(f"the covariate {name!r} is missing in every run")
            warn_of_dropped(
                table, np.flatnonzero(lacking), "row", f" with a missing covariate ({name!r})"
            )


def warn_of_dropped(table: Table, rows: Any, noun: str, detail: str = "") -> None:
    """Warn that something, such as a "row", was dropped at each of those rows."""
    place = table.place(int(rows[0]))
    where = f"the first at {place}" if len(rows) > 1 else f"at {place}"
    warn(f"dropped {counted(len(rows), noun)}{detail}, {where}")
