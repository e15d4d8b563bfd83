"""Reading a binary outcome that is written as two labels, or as truth values."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np

from .._checks import Array, Indices
from .._design.layout import MOST_LEVELS
from .._design.outcomes import Survival
from .._files import FileOptions
from .._files.measures import distinct_numbers
from .._files.table import Coder, Measures, Table, unmerged
from .._phrases import listing
from .._runtime import warn
from .._spelling import (
    fold,
    identity,
    is_missing,
    is_number,
    label_of,
    level_position,
    may_mean_none,
    shown,
)

_SAYS_CENSORED = ("cnsr", "censored")  # In a column of such a name, 1 often marks a censored time.
_CURE = "correct it, or if it stands for a missing value, name it in `missing`"


def truth_values(table: Table, column: Measures, options: FileOptions) -> Array:
    """Return 1 for true and 0 for false, or refuse a row that holds anything else."""
    labels, codes = _coded(column, options)
    values = [math.nan if is_missing(label) else identity(label) for label in labels]
    for code, (label, value) in enumerate(zip(labels, values, strict=True)):
        if not is_missing(label) and value not in (0, 1):
            rows = np.flatnonzero(codes == code)
            values[code] = math.nan
            table.refuse(
                rows,
                f"{table.place(int(rows[0]))} of {column.name!r} holds {shown(label)!r}, among "
                f"truth values: {_CURE}",
            )
    return np.array(values, float)[codes]


def event_marks(table: Table, column: Measures, event: Any, options: FileOptions) -> Array:
    """Return 1 where the label is the event's, and 0 for the one other label, or refuse a third."""
    labels, codes = _coded(column, options)
    labels = _without_missing(labels, event)
    uses: Counter[Any] = Counter()
    for label, count in zip(labels, np.bincount(codes).tolist(), strict=True):
        if label is not None:
            uses[label] += count
    distinct = [label for label, _ in uses.most_common()]
    position = level_position(event, distinct)
    if position is None and len(distinct) > 1:
        raise ValueError(
            f"`event` must be one of the labels of {column.name!r}, which are "
            f"{listing(list(map(shown, distinct)))}, not {shown(event)!r}"
        )
    if len(distinct) == 1 and None in labels and options.missing is None:
        raise ValueError(
            f"{column.name!r} holds only {shown(distinct[0])!r} and blanks, so a blank may be the "
            "other outcome or a missing value: give the other outcome a label, or if the blanks "
            "are missing values, give `missing=[]`"
        )
    if position is None and distinct:
        warn(f"no row of {column.name!r} has the label {shown(event)!r}, so there are no events")
    others = [label for at, label in enumerate(distinct) if at != position]
    if len(others) > 1:
        rows = np.flatnonzero(np.array([label in others[1:] for label in labels])[codes])
        table.refuse(
            rows,
            f"{table.place(int(rows[0]))} of {column.name!r} has a third label, "
            f"{shown(labels[codes[rows[0]]])!r}, beside {shown(event)!r} and "
            f"{shown(others[0])!r}: {_CURE}",
        )
    marks = [math.nan if label is None else float(label not in others) for label in labels]
    return np.array(marks)[codes]


def statuses_of(table: Table, column: Measures, outcome: Survival, options: FileOptions) -> Array:
    """Return 1 for an event and 0 for a censored time, or refuse statuses that could be either."""
    if outcome.label is not None:
        return event_marks(table, column, outcome.label, options)
    labels, codes = _coded(column, options)
    values = [math.nan if is_missing(label) else identity(label) for label in labels]
    known = {
        label: value for label, value in zip(labels, values, strict=True) if not is_missing(label)
    }
    if fold(column.name) in _SAYS_CENSORED or not all(value in (0, 1) for value in known.values()):
        raise ValueError(
            f"the statuses in {column.name!r} are {listing(sorted(map(shown, known)), 5)}, so it "
            "is not clear which marks an event: name that one, with `outcome=Survival(label=...)`"
        )
    return np.array(values, float)[codes]


def dummies_of(column: Measures, options: FileOptions) -> Array | None:
    """Return indicators of a column's labels, as [row, label], or None if it holds numbers."""
    is_typed = all(isinstance(part, np.ndarray) for part in column.parts)
    if is_typed or distinct_numbers(column) > MOST_LEVELS:
        return None
    labels, codes = _coded(column, options)
    keys = [None if is_blank_answer(label) else identity(label) for label in labels]
    if 2 * sum(map(is_number, labels)) >= len(keys) - keys.count(None):
        return None
    levels = sorted(set(keys) - {None}, key=str)
    if len(levels) > MOST_LEVELS:
        raise ValueError(
            f"the covariate {column.name!r} has {len(levels):,} labels, but the limit is "
            f"{MOST_LEVELS}"
        )
    rows = [[math.nan if key is None else key == level for level in levels] for key in keys]
    return np.array(rows, float)[codes]


def is_blank_answer(label: Any) -> bool:
    """Return whether a label is missing. "None" or a dash is an answer, as for a therapy."""
    return is_missing(label) and not may_mean_none(label)


def _coded(column: Measures, options: FileOptions) -> tuple[list[Any], Indices]:
    """Return a column's distinct labels, and each row's position among them.

    A label is None if it is blank, or if the user says that it is a missing value.
    """
    coder = Coder(column.name)
    for part in column.parts:
        if isinstance(part, np.ndarray):  # Each NaN would be a value of its own.
            part = np.where(np.isnan(part), None, part).tolist()  # type: ignore[call-overload]
        coder.add(part)
    coded = coder.labels()
    declared = set(map(identity, options.missing or ()))
    labels = (label_of(unmerged(value)) for value in coded.distinct)
    kept = [None if label is None or identity(label) in declared else label for label in labels]
    return kept, coded.codes.astype(np.intp)


def _without_missing(labels: list[Any], event: Any) -> list[Any]:
    """Return the labels with None for each word that stands for a missing value.

    Beside one other label, such a word is the second outcome, as a dash is beside a plus. "none"
    always is an outcome, and so is a dash among pluses.
    """
    words = [label for label in labels if isinstance(label, str) and is_missing(label)]
    outcomes = {label for label in labels if not is_missing(label)}
    has_plus = any(shown(label).startswith("+") for label in outcomes)
    sure = {fold(shown(event)), "none", "-" if has_plus else ""}
    outcomes |= {word for word in words if fold(word) in sure}
    if len(outcomes) < 2:
        others = [word for word in words if word not in outcomes]
        outcomes.update(list(filter(may_mean_none, others)) or others)
    dashes = [word for word in words if fold(word) == "-"]  # A word processor changes some.
    return [
        None if label not in outcomes else dashes[0] if label in dashes else label
        for label in labels
    ]
