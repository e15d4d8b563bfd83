"""Reading proportions and counts: the events in each row, and its trials or its exposure."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._design.outcomes import Binomial, CountOutcome
from .._input.measures import read_numbers, warn_of_missing_codes
from .._input.table import Coder, Measures, Table, items, refuse_rows, unmerged
from .._phrases import listing
from .._runtime import warn
from .._spelling import fold, identity, is_missing, label_of, level_position, shown

_LARGEST_COUNT = 2.0**53  # A float holds every whole number up to here.
_GIVE_COUNTS = (
    "Proportions and percentages lose the sample size, so give the number of events as the "
    "response, and the number of trials as trials (--trials)"
)


def read_counts(table: Table, outcome: CountOutcome, decimal: Any) -> tuple[Array, Array | None]:
    """Return the events as [row, replicate], and each row's size, or None if all are 1.

    The events are NaN where a response is missing. Anything that cannot be a count is refused.
    """
    event = outcome.event if isinstance(outcome, Binomial) else None
    is_binomial = outcome._link.is_binomial
    columns = [_events(table, column, event, is_binomial, decimal) for column in table.responses]
    events = np.column_stack(columns)
    sizes = read_sizes(table, outcome, decimal, np.asarray(~np.isnan(events).all(axis=1)))
    if event is not None:
        return (events, None) if sizes is None else (events * sizes[:, None], sizes)
    for column, counts in zip(table.responses, columns, strict=True):
        if is_binomial and sizes is None:
            cure = "with no trials (--trials), a row is one trial, and must hold 0 or 1. "
            refuse_rows(table, column.name, counts, counts > 1, cure + _GIVE_COUNTS)
        elif is_binomial and sizes is not None and (is_over := counts > sizes).any():
            trials = sizes[is_over][0]
            noun = "trial" if trials == 1 else "trials"
            cure = f"that is more events than its {trials:,.15g} {noun}"
            if np.nanmax(counts) <= 100:
                cure += ". If these are percentages, give the counts"
            refuse_rows(table, column.name, counts, is_over, cure)
    return events, sizes


def read_sizes(
    table: Table, outcome: CountOutcome, decimal: Any, is_run: NDArray[np.bool_]
) -> Array | None:
    """Return each row's trials or exposure, or None if there is no such column.

    A row that `is_run` must have a possible one.
    """
    if (column := table.extras.get("size")) is None:
        return None
    (sizes,) = read_numbers(table, [column], decimal, "correct it")
    if not table.responses and np.isnan(sizes).all():  # A plan's column is still to be filled in.
        return None
    if outcome._link.is_binomial:
        cure = "a number of trials must be a whole number, and not negative"
        refuse_rows(table, column.name, sizes, is_run & ~is_count(sizes), cure)
    else:
        refuse_rows(
            table, column.name, sizes, is_run & ~(sizes > 0), "an exposure must be positive"
        )
    return sizes


def is_count(values: Array) -> NDArray[np.bool_]:
    """Return which values are whole numbers, and not negative."""
    return np.asarray((values >= 0) & (values <= _LARGEST_COUNT) & (values == np.floor(values)))


def _events(table: Table, column: Measures, event: Any, is_binomial: bool, decimal: Any) -> Array:
    """Return one column's counts. A column of labels gives 1 for the event, and otherwise 0."""
    if event is not None:
        return _marks(table, column, event)
    values = (
        value for part in column.parts if not isinstance(part, np.ndarray) for value in items(part)
    )
    first = next((value for value in values if not is_missing(value)), None)
    if first is not None and isinstance(identity(label_of(first)), bool):
        return _truth_values(table, column)
    if isinstance(first, str) and "%" in first:
        cure = _GIVE_COUNTS if is_binomial else "Give the counts"
        raise ValueError(f"{column.name!r} holds percentages, such as {first.strip()!r}. {cure}")
    cure = "correct it, or leave it empty if it is missing"
    if is_binomial:
        cure += ". For a column of two labels, name the one that is the event with event (--event)"
    (counts,) = read_numbers(table, [column], decimal, cure)
    cure = "a count must be a whole number, and not negative"
    if np.fmin.reduce(counts) >= 0:
        rates = (
            "For rates, give the count as the response, and what it is out of as exposure "
            "(--exposure)"
        )
        cure += f". {_GIVE_COUNTS if is_binomial else rates}"
    refuse_rows(table, column.name, counts, ~np.isnan(counts) & ~is_count(counts), cure)
    if table.faults is None:  # Among many experiments, one may well be far larger than the rest.
        warn_of_missing_codes(table, column.name, counts)
    return counts


def _coded(column: Measures) -> tuple[list[Any], Indices]:
    """Return a column's distinct labels, with None for any that is missing, and each row's."""
    coder = Coder(column.name)
    for part in column.parts:
        if isinstance(part, np.ndarray):  # Each NaN would be a value of its own.
            part = [None if math.isnan(value) else value for value in part.tolist()]
        coder.add(part)
    coded = coder.labels()
    labels = [label_of(unmerged(value)) for value in coded.distinct]
    present = {label for label in labels if not is_missing(label)}
    # Beside one other label, "none" is the second, as in none and severe.
    kept = [
        label
        for label in labels
        if len(present) < 2 and isinstance(label, str) and fold(label) == "none"
    ]
    return [
        label if label in present or label in kept else None for label in labels
    ], coded.codes.astype(np.intp)


def _truth_values(table: Table, column: Measures) -> Array:
    """Return 1 for true and 0 for false, or refuse a row that holds anything else."""
    labels, codes = _coded(column)
    values = [math.nan if label is None else identity(label) for label in labels]
    for code, (label, value) in enumerate(zip(labels, values, strict=True)):
        if label is not None and value not in (0, 1):
            rows = np.flatnonzero(codes == code)
            values[code] = math.nan
            table.refuse(
                rows,
                f"{table.place(int(rows[0]))} of {column.name!r} holds "
                f"{shown(label)!r}, among truth values: correct it, or leave it empty if it is "
                "missing",
            )
    return np.array(values, float)[codes]


def _marks(table: Table, column: Measures, event: Any) -> Array:
    """Return 1 where the label is the event's, and 0 for the one other label, or refuse a third."""
    labels, codes = _coded(column)
    uses: Counter[Any] = Counter()
    for label, count in zip(labels, np.bincount(codes).tolist(), strict=True):
        if label is not None:
            uses[label] += count
    distinct = [label for label, _ in uses.most_common()]
    position = level_position(event, distinct)
    if position is None and len(distinct) > 1:
        raise ValueError(
            f"event (--event) must be one of the labels of {column.name!r}, which are "
            f"{listing(list(map(shown, distinct)))}, not {shown(event)!r}"
        )
    if position is None and distinct:
        warn(f"no row of {column.name!r} has the label {shown(event)!r}, so there are no events")
    others = [label for at, label in enumerate(distinct) if at != position]
    if len(others) > 1:
        is_third = np.array([label in others[1:] for label in labels])[codes]
        row = int(is_third.argmax())
        table.refuse(
            np.flatnonzero(is_third),
            f"{table.place(row)} of {column.name!r} has a third label, "
            f"{shown(labels[codes[row]])!r}, beside {shown(event)!r} and {shown(others[0])!r}: "
            "correct it, or leave it empty if it is missing",
        )
    return np.array(
        [math.nan if label is None else float(label not in others) for label in labels]
    )[codes]
