"""Reading proportions and counts: the events in each row, and its trials or its exposure."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array, Indices
from .._design.outcomes import Binomial, CountOutcome
from .._files import FileOptions
from .._files.measures import read_numbers, without_words
from .._files.summary_rows import rounding
from .._files.table import Measures, Table, items, refuse_rows
from .._phrases import counted
from .._spelling import identity, is_missing, label_of, may_mean_none, shown
from .events import event_marks, truth_values
from .missing_codes import refuse_missing_codes

_LARGEST_COUNT = 2.0**53  # A float holds every whole number up to here.
_GIVE_COUNTS = (
    "Proportions and percentages lose the sample size, so give the number of events as the "
    "response, and the number of trials as `trials`"
)
_GIVE_EXPOSURE = "For rates, give the count as the response, and what it is out of as `exposure`"
_FEW_TRIALS = 4  # With no more than this, counts of only 0 and 1 are no surprise.
_EXACT = 1e-7  # A proportion that is this near to a whole number of events was not rounded.
_MOST_LOOKED_AT = 200  # So many distinct proportions show how many digits they were given to.


def read_counts(
    table: Table, outcome: CountOutcome, options: FileOptions
) -> tuple[Array, Array | None]:
    """Return the events as [row, replicate], and each row's size, or None if all are 1.

    The events are NaN where a response is missing. Anything that cannot be a count is refused.
    """
    is_binomial = isinstance(outcome, Binomial)
    if isinstance(outcome, Binomial) and outcome.event is not None:
        marks = [event_marks(table, column, outcome.event, options) for column in table.responses]
        events = np.column_stack(marks)
        sizes = read_sizes(table, outcome, options, _has_a_value(events))
        return (events, None) if sizes is None else (events * sizes[:, None], sizes)
    columns = [_numbers(table, column, is_binomial, options) for column in table.responses]
    sizes = read_sizes(table, outcome, options, _has_a_value(np.column_stack(columns)))
    for k, column in enumerate(table.responses):
        if is_binomial and sizes is not None:
            columns[k] = _from_proportions(table, column, columns[k], sizes)
        _check_counts(table, column, columns[k], is_binomial, options)
        if is_binomial:
            _check_trials(table, column.name, columns[k], sizes)
    if "failures" not in table.extras:
        return np.column_stack(columns), sizes
    if len(columns) > 1:
        raise ValueError("with `failures` the response is one column")
    column = table.extras["failures"]
    (failures,) = read_numbers(table, [column], options, "correct it", is_whole=True)
    _check_counts(table, column, failures, is_binomial, options)
    is_lacking = np.isnan(failures) & ~np.isnan(columns[0])
    refuse_rows(table, column.name, failures, is_lacking, "each count of events needs one")
    return columns[0][:, None], columns[0] + failures


def event_name(table: Table, outcome: Binomial, response: str) -> str:
    """Return the words for what a proportion is of, such as "dead out of alive"."""
    if outcome.event is not None:
        return f"{response} = {shown(outcome.event)}"
    if "failures" in table.extras:
        return f"{response} out of {response} + {table.extras['failures'].name}"
    if "size" in table.extras:
        return f"{response} out of {table.extras['size'].name}"
    return f"{response} = {'true' if has_truth_values(table.responses[0]) else 1}"


def refuse_frequencies(
    table: Table, outcome: CountOutcome, cells: Indices, events: Array, sizes: Array | None
) -> None:
    """Refuse a table of frequencies whose outcomes of 0 and 1 were given as counts of events.

    Its cells each have a row of 0 for every row of 1, unless a frequency of zero was left out.
    """
    is_counted = isinstance(outcome, Binomial) and outcome.event is None and "size" in table.extras
    if not is_counted or sizes is None or not len(events) or events.max() != 1:
        return
    rows = np.bincount(cells)
    surplus = np.abs(2 * np.bincount(cells, events) - rows)[rows > 0]
    is_paired = surplus.max() <= 1 and 2 * np.count_nonzero(surplus) <= len(surplus)
    if is_paired and sizes.max() > _FEW_TRIALS and np.ptp(sizes):
        name = table.responses[0].name
        raise ValueError(
            f"the cells each have a 0 for every 1 in {name!r}, with many trials, so this looks "
            f"like a table of frequencies: if {table.extras['size'].name!r} counts the "
            "individuals with each outcome, give `event=1`. If those are counts of "
            "events, give the rest of the trials as `failures`"
        )


def read_sizes(
    table: Table, outcome: CountOutcome, options: FileOptions, is_run: NDArray[np.bool_]
) -> Array | None:
    """Return each row's trials or exposure, or None if there is no such column.

    A row that `is_run` must have a possible one.
    """
    if (column := table.extras.get("size")) is None:
        return None
    is_trials = outcome._link.is_binomial
    (sizes,) = read_numbers(table, [column], options, "correct it", is_whole=is_trials)
    if not table.responses and np.isnan(sizes).all():  # A plan's column is still to be filled in.
        return None
    refuse_missing_codes(table, column.name, sizes, options, is_count=True)
    if is_trials:
        cure = "a number of trials must be a whole number, and not negative"
        refuse_rows(table, column.name, sizes, is_run & ~is_count(sizes), cure)
    else:
        cure = "an exposure must be positive"
        refuse_rows(table, column.name, sizes, is_run & ~(sizes > 0), cure)
    return sizes


def is_count(values: Array) -> NDArray[np.bool_]:
    """Return which values are whole numbers, and not negative."""
    return np.asarray((values >= 0) & (values <= _LARGEST_COUNT) & (values == np.floor(values)))


def _has_a_value(grid: Array) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(grid).all(axis=1))


def _first_text(column: Measures) -> Any:
    """Return the first value that is not missing, or None if the column is an array of numbers."""
    parts = (part for part in column.parts if not isinstance(part, np.ndarray))
    return next((value for part in parts for value in items(part) if not is_missing(value)), None)


def has_truth_values(column: Measures) -> bool:
    first = _first_text(column)
    return first is not None and isinstance(identity(label_of(first)), bool)


def _is_percentage(column: Measures) -> bool:
    first = _first_text(column)
    return isinstance(first, str) and "%" in first


def _numbers(table: Table, column: Measures, is_binomial: bool, options: FileOptions) -> Array:
    """Return one column of the response as numbers, with 1 for true and 0 for false."""
    if has_truth_values(column):
        return truth_values(table, column, options)
    has_trials = is_binomial and "size" in table.extras
    if _is_percentage(column) and not has_trials:
        raise ValueError(
            f"{column.name!r} holds percentages, such as {_first_text(column).strip()!r}. "
            + (_GIVE_COUNTS if is_binomial else "Give the counts")
        )
    cure = "correct it, or leave it empty if it is missing"
    if is_binomial:
        cure += ". For a column of two labels, name the one that is the event with `event`"
    is_whole = is_binomial and bool(table.extras) and not _is_percentage(column)
    return read_numbers(table, [column], options, cure, is_whole=is_whole)[0]


def _from_proportions(table: Table, column: Measures, values: Array, trials: Array) -> Array:
    """Return the events, if the values are proportions or percentages of the trials.

    Any other values are returned as they are. A proportion must fit just one whole number of
    events, to the digits that the column gives.
    """
    if _is_percentage(column):
        values = values / 100
    else:
        if not np.fmax.reduce(values) <= 1:
            return values
        is_fraction = (values > 0) & (values < 1)
        if 2 * np.count_nonzero(is_fraction) <= np.count_nonzero(values == 1):
            return values  # These are counts of 0 and 1, with perhaps a slip.
    slack = trials * min(map(rounding, np.unique(values[~np.isnan(values)])[-_MOST_LOOKED_AT:]))
    events = np.round(values * trials)
    distance = np.abs(values * trials - events)
    is_exact = distance <= _EXACT * trials
    is_unclear = ~np.isnan(values) & ~is_exact & ((distance > slack) | (1 - distance <= slack))
    cure = (
        "that proportion of its trials is not one whole number, to the digits given. Give the "
        "number of events as the response"
    )
    refuse_rows(table, column.name, values, is_unclear, cure)
    return events


def _check_counts(
    table: Table, column: Measures, counts: Array, is_binomial: bool, options: FileOptions
) -> None:
    """Refuse values that cannot be counts, and dashes that may stand for a count of 0."""
    refuse_missing_codes(table, column.name, counts, options, is_count=True)
    cure = "a count must be a whole number, and not negative"
    least = np.fmin.reduce(counts)
    if least >= 0:
        cure += f". {_GIVE_COUNTS if is_binomial else _GIVE_EXPOSURE}"
    is_absent = np.isnan(counts)
    refuse_rows(table, column.name, counts, ~is_absent & ~is_count(counts), cure)
    if not (least > 0 and is_absent.any()):
        return
    values = without_words(column, options.missing).values()
    if rows := [row for row in np.flatnonzero(is_absent) if may_mean_none(values[row])]:
        word = values[rows[0]].strip()
        table.refuse(
            np.array(rows),
            f"{table.place(int(rows[0]))} of {column.name!r} holds {word!r}, and no row holds 0, "
            "so it may mean none or a missing value: write 0 for none, or give "
            f"`missing=[{word!r}]`",
        )


def _check_trials(table: Table, name: str, counts: Array, trials: Array | None) -> None:
    """Refuse more events than there were trials."""
    if trials is None and "failures" not in table.extras:
        cure = "with no `trials`, a row is one trial, and must hold 0 or 1. "
        refuse_rows(table, name, counts, counts > 1, cure + _GIVE_COUNTS)
    elif trials is not None and (is_over := counts > trials).any():
        cure = (
            f"that is more events than its {counted(int(trials[is_over][0]), 'trial')}. If "
            f"{table.extras['size'].name!r} counts those without the event, give it as `failures`"
        )
        if np.nanmax(counts) <= 100:
            cure += ". If these are percentages, give the counts"
        refuse_rows(table, name, counts, is_over, cure)
