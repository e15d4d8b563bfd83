"""Rows that summarise the runs, such as each cell's mean. Counted as runs, they would shrink σ̂."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array, Indices
from .table import Part, Table, items, row_of

_WORDS = (
    r"means?|averages?|avg|ave|median|(sub|grand ?)?totals?|sums?|overall|s\.?d|std|st\.? ?dev|"
    r"standard (deviation|error)|s\.?e\.?m?|var(iance)?|min(imum)?|max(imum)?|count|"
    r"mittel(wert)?|summe|gesamt|moyenne|somme|m[eé]dia|promedio|suma|soma|gemiddelde"
)
SUMMARY_WORD = re.compile(rf"(?<![^\W_])({_WORDS})(?![^\W_])", re.IGNORECASE)
# Those of the words that can also be a name, or a setting of a factor.
ALSO_A_SETTING = re.compile(
    r"av.*|median|min.*|max.*|m[eé]dia|moyenne|soma|s\.?[de].*|std|var.*|count", re.IGNORECASE
)
_NO_DIGITS = str.maketrans("0123456789", " " * 10)
_LONGEST_TAG = 30  # anything longer is a note
_MOST_SEARCHED = 100_000  # Summary rows are typed by hand, into short tables.
_MOST_CELLS = 40  # So many settle whether every cell has its summary.
_MOST_SUMMARIES = 4  # In a row, as for a count, a mean, a deviation and a standard error.
_COINCIDENCE = 1e-3  # An agreement that is less likely than this is not chance.
_COINCIDENCE_OF_COUNTS = 1e-6  # Small whole numbers agree with some statistic far more easily.
_DIGITS = 4  # A value that is within so many roundings of 0 would agree with too much.
# An extreme, a median or a count is too often a real value to show a summary by itself.
_TELLING: dict[str, Callable[[Array], Any]] = {
    "mean": np.mean,
    "total": np.sum,
    "standard deviation": lambda y: y.std(ddof=1),
    "standard error": lambda y: y.std(ddof=1) / math.sqrt(len(y)),
    "variance": lambda y: y.var(ddof=1),
}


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


def check_for_summaries(table: Table, rows: Indices | None, values: Array, cells: Indices) -> None:
    """Refuse rows that summarise their cells. The arrays have an entry for each run."""
    if table.tags:
        rows = np.arange(len(values)) if rows is None else rows
        if 0 < (tagged := np.isin(rows, list(table.tags))).sum() < len(rows):
            _check_tagged(table, rows, values, cells, tagged)
    if len(values) > _MOST_SEARCHED or not np.abs(values).max() < 1e150:
        return
    if ((values == 0) | (values == 1)).all():  # These are no evidence of a summary.
        return
    order = np.argsort(cells, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(cells[order])) + 1)
    groups = [runs for runs in groups if len(runs) > 2][:_MOST_CELLS]
    for step in (1, -1):
        if found := _last_summary([values[runs[::step]] for runs in groups]):
            name, count = found
            place = table.place(row_of(rows, int(groups[0][::step][-count])))
            raise ValueError(
                f"every cell has a value that is the {name} of its others, such as that in "
                f"{place}, so those are summaries and not runs: remove them"
            )


def _last_summary(cells: list[Array]) -> tuple[str, int] | None:
    """Return which statistic of its earlier values ends every cell, and how far from the end.

    The result is None unless the agreement is too close to be chance.
    """
    for count in range(1, min([_MOST_SUMMARIES + 2, *map(len, cells)]) - 1 if cells else 0):
        if not all(_is_summary(value, y[:-count]) for y in cells for value in y[-count:]):
            continue
        if count > 1 and all(np.isin(y[-count:], y[:-count]).all() for y in cells):
            continue  # Runs that are repeated can look like a minimum, a mean and a maximum.
        runs = [y[:-count] for y in cells]
        for place, (name, statistic) in itertools.product(range(1, count + 1), _TELLING.items()):
            stated = np.array([y[-place] for y in cells])
            errors = np.abs(stated - list(map(statistic, runs)))
            is_equal = (errors <= list(map(rounding, stated))).all()
            level = _COINCIDENCE
            if not (stated % 1).any():  # A spread is hardly ever written as a whole number.
                level = _COINCIDENCE_OF_COUNTS * (name in ("mean", "total"))
            if is_equal and _chance_of_agreement(stated, runs) < level:
                return name, place
    return None


def _chance_of_agreement(stated: Array, runs: list[Array]) -> float:
    """Return roughly the chance that one more run in each cell would have those values.

    Cauchy's density stands for the runs', since its heavy tails keep the chance from being
    understated. A value that the runs themselves often have is little evidence, and 0 or 1 is none.
    """
    error = min(map(rounding, stated))
    spread = math.sqrt(np.mean([y.var(ddof=1) for y in runs]))
    chance = 1.0
    for value, y in zip(stated.tolist(), runs, strict=True):
        if spread and np.ptp(y) and abs(value) > _DIGITS * error:
            ties = np.count_nonzero(np.abs(y - value) <= error)
            by_density = 2 * error / spread / math.pi / (1 + ((value - y.mean()) / spread) ** 2)
            chance *= min(max(by_density, (ties - 1) / len(y)), 1)
    return chance


def _check_tagged(table: Table, rows: Indices, values: Array, cells: Indices, tagged: Any) -> None:
    """Refuse tagged rows that summarise their cells, or whose tag can mean nothing else.

    Some words alone prove nothing, as a plot's soil may be "average".
    """
    by_word: dict[str, list[int]] = {}
    for run in np.flatnonzero(tagged):
        word = SUMMARY_WORD.findall(table.tags[int(rows[run])])[0][0].lower()
        by_word.setdefault(word, []).append(int(run))
    for word, runs in by_word.items():
        if len(set(rows[runs])) > len(set(cells[runs])):  # a cell has only one of each summary
            continue
        row = int(rows[runs[0]])
        where = f"{table.place(row)} is marked {table.tags[row]!r}"
        agree = sum(_is_summary(values[at], values[(cells == cells[at]) & ~tagged]) for at in runs)
        if 2 * agree > len(runs):
            raise ValueError(
                f"{where} and summarises the other runs of its cell, so it is not a run: remove "
                "the summary rows"
            )
        if SUMMARY_WORD.fullmatch(table.tags[row]) and not ALSO_A_SETTING.fullmatch(word):
            raise ValueError(
                f"{where}, so it looks like a summary: remove the row, or if it is a run, the mark"
            )


def _is_summary(value: float, runs: Array) -> bool:
    """Return whether the value is, but for rounding, a usual statistic of those runs."""
    if len(runs) < 2:
        return False
    spread = runs.std(ddof=1)
    n = len(runs)
    known = [runs.mean(), runs.sum(), np.median(runs), runs.min(), runs.max(), n]
    known += [spread, spread**2, spread / n**0.5, runs.std()]
    return bool((np.abs(np.array(known) - value) <= rounding(value)).any())


def rounding(value: float) -> float:
    """Return a little over half a unit in the last place that the value was written to."""
    places = len(np.format_float_positional(value, precision=12, trim="-").partition(".")[2])
    return 0.51 * 10.0**-places + 1e-12 * abs(value)
