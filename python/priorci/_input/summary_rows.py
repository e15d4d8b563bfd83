"""Rows that summarise the runs, such as each cell's mean. Counted as runs, they would shrink σ̂."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array, Indices
from .._runtime import warn
from .table import Part, Table, items, row_of

_WORDS = (
    r"means?|averages?|avg|ave|median|(sub|grand ?)?totals?|sums?|overall|s\.?d|std|st\.? ?dev|"
    r"standard (deviation|error)|s\.?e\.?m?|var(iance)?|min(imum)?|max(imum)?|count|"
    r"mittel(wert)?|summe|gesamt|moyenne|somme|m[eé]dia|promedio|suma|soma|gemiddelde"
)
SUMMARY_WORD = re.compile(rf"(?<![^\W_])({_WORDS})(?![^\W_])", re.IGNORECASE)
_NO_DIGITS = str.maketrans("0123456789", " " * 10)
_LONGEST_TAG = 30  # anything longer is a note
_TELLING = 0.05  # an untagged row counts as a mean only within this many standard deviations


def summary_tags(part: Part, start: int = 0) -> dict[int, str]:
    """Return the values that hold a word such as Mean, by their index counted from `start`."""
    if isinstance(part, str) and part.upper() == part.lower():  # no letters
        return {}
    values = items(part)
    texts = set(values) if isinstance(part, str) else {v for v in values if isinstance(v, str)}
    words = set(" ".join(texts).translate(_NO_DIGITS).lower().split())
    if not SUMMARY_WORD.search(" ".join(words)) and "standard" not in words:
        return {}
    tags = {text for text in texts if len(text) <= _LONGEST_TAG and SUMMARY_WORD.search(text)}
    return {start + i: v.strip() for i, v in enumerate(values) if isinstance(v, str) and v in tags}


def check_for_summaries(
    table: Table, rows: Indices | None, values: Array, cells: Indices, groups: Sequence[Array]
) -> None:
    """Refuse rows that summarise their cells, and warn of rows that may.

    `rows`, `values` and `cells` have an entry for each run, and `groups` has each cell's values.
    """
    if table.tags:
        rows = np.arange(len(values)) if rows is None else rows
        if 0 < (tagged := np.isin(rows, list(table.tags))).sum() < len(rows):
            _check_tagged(table, rows, values, cells, tagged)
            return
    if all(map(_ends_with_its_mean, groups)):
        place = table.place(row_of(rows, int(np.flatnonzero(cells == cells.min())[-1])))
        warn(
            f"the last value of every cell, such as that in {place}, is the mean of the others. "
            "They were counted as runs: if they are summaries, remove them"
        )


def _check_tagged(table: Table, rows: Indices, values: Array, cells: Indices, tagged: Any) -> None:
    """Refuse tagged rows whose values do summarise their cells, and warn of other tagged rows.

    A word alone proves nothing, as a plot's soil may be "average".
    """
    by_word: dict[str, list[int]] = {}
    for run in np.flatnonzero(tagged):
        word = SUMMARY_WORD.findall(table.tags[int(rows[run])])[0][0].lower()
        by_word.setdefault(word, []).append(int(run))
    for runs in by_word.values():
        if len(set(rows[runs])) > len(set(cells[runs])):  # a cell has only one of each summary
            continue
        row = int(rows[runs[0]])
        where = f"{table.place(row)} is marked {table.tags[row]!r}"
        if all(_is_summary(values[run], values[(cells == cells[run]) & ~tagged]) for run in runs):
            raise ValueError(
                f"{where} and summarises the other runs of its cell, so it is not a run: remove "
                "the summary rows"
            )
        warn(f"{where}, but was counted as a run: if it is a summary, remove it")


def _is_summary(value: float, runs: Array) -> bool:
    """Return whether the value is, but for rounding, a usual statistic of those runs."""
    if len(runs) < 2:
        return False
    spread = runs.std(ddof=1)
    n = len(runs)
    known = [runs.mean(), runs.sum(), np.median(runs), runs.min(), runs.max(), n]
    known += [spread, spread**2, spread / n**0.5, runs.std()]
    return bool((np.abs(np.array(known) - value) <= rounding(value)).any())


def _ends_with_its_mean(values: Array) -> bool:
    if len(values) < 3 or np.abs(values[-1]) > 1e150:
        return False
    error = abs(values[:-1].mean() - values[-1])
    return bool(error <= rounding(values[-1]) and error < _TELLING * values[:-1].std())


def rounding(value: float) -> float:
    """Return a little over half a unit in the last place that the value was written to."""
    places = len(np.format_float_positional(value, precision=12, trim="-").partition(".")[2])
    return 0.51 * 10.0**-places + 1e-12 * abs(value)
