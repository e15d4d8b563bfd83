"""Factors and blocks: which values are the same level, and in what order levels come."""

from __future__ import annotations

import datetime
import numbers
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from .spelled_numbers import is_null, parse
from .spelling import fold, tidy
from .table import Indices, Labels, Table, row_of, unmerged

_LOW = "- lo low l no n false f off absent without none control placebo before pre min small short"
_HIGH = "+ hi high h yes y true t on present with treated treatment after post max large long"
_RANK = dict.fromkeys(_LOW.split(), -1) | dict.fromkeys(_HIGH.split(), 1)
_TRUTHS = {"false": False, "true": True}


@dataclass(frozen=True)
class Levels:
    """A column's levels. Only `codes` does any work for each row."""

    labels: list[Any]
    counts: list[int]
    _level_of: Indices  # each of the column's distinct values
    _values: Any  # which of those each row has

    def codes(self, times: int = 1) -> Indices:
        return np.asarray((self._level_of * times).take(self._values))


def readings(table: Table, column: Labels, rows: Indices | None) -> tuple[Levels, Levels]:
    """The levels in those rows (None for all) as spelled, and with one level's spellings joined."""
    values = column.codes if rows is None else column.codes[rows]
    counts = np.bincount(values, minlength=len(column.distinct))
    used = np.flatnonzero(counts)
    labels = [_label(column.distinct[code]) for code in used]
    if blank := [code for code, label in zip(used, labels, strict=True) if label is None]:
        first = int(np.isin(values, blank).argmax())
        hint = " (pandas reads a level called NA or None as missing)" * (table.backend == "pandas")
        raise ValueError(
            f"{table.place(row_of(rows, first))} has a response but no "
            f"level of {column.name!r}{hint}: fill it in, or remove the row"
        )
    found = Levels(labels, counts[used].tolist(), np.maximum(np.cumsum(counts > 0) - 1, 0), values)
    spelled = _joined(found, labels, column.order)
    return spelled, _joined(spelled, [_identity(label) for label in spelled.labels], column.order)


def position(value: Any, labels: list[Any]) -> int | None:
    """Of the level that a user names. On the command line every level is text."""
    for spell in (str, _identity):
        found = [at for at, own in enumerate(labels) if spell(own) == spell(_label(value))]
        if found:
            return found[0]
    return None


def _label(value: Any) -> Any:
    value = unmerged(value)
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if is_null(value):
        return None
    if isinstance(value, str):
        return tidy(value) or None
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return _time_label(value)
    return value.item() if isinstance(value, (np.number, np.bool_)) else value


def _time_label(value: Any) -> Any:
    """Python's own type where it can hold the value. NumPy would give a count of nanoseconds."""
    for own in (value, value.astype(f"{value.dtype.char}8[us]")):
        if own == value and isinstance(own.item(), (datetime.date, datetime.timedelta)):
            return own.item()
    return str(value)


def _identity(label: Any) -> Any:
    """Equal for High and high, for TRUE as text and as a boolean, and for 1, +1, 1.0 and 1,0."""
    if isinstance(label, numbers.Real):
        return label
    text = fold(str(label))
    # 1,000 and 1.000 might be a thousand or one, so they stay as text.
    values = {parse(text, "."), parse(text, ",")} - {None}
    return values.pop() if len(values) == 1 else _TRUTHS.get(text, text)


def _joined(levels: Levels, keys: list[Any], order: list[Any] | None) -> Levels:
    """One level for each key, under its commonest spelling."""
    spellings: dict[Any, Counter[Any]] = {}
    for key, label, count in zip(keys, levels.labels, levels.counts, strict=True):
        spellings.setdefault(key, Counter())[label] += count
    names = {key: min(own, key=lambda x: (-own[x], str(x))) for key, own in spellings.items()}
    rank = {_label(value): i for i, value in enumerate(order or [])}
    ordered = sorted(names, key=lambda key: (rank.get(names[key], 0), _sort_key(names[key])))
    position = {key: i for i, key in enumerate(ordered)}
    recode = np.array([position[key] for key in keys], dtype=np.intp)
    counts = [spellings[key].total() for key in ordered]
    return Levels([names[key] for key in ordered], counts, recode[levels._level_of], levels._values)


def _sort_key(label: Any) -> tuple[Any, ...]:
    """Numbers by value, words such as low and high by meaning, and 5 mg before 10 mg."""
    text = fold(str(label))
    value = label if isinstance(label, numbers.Real) else parse(text, ".")
    value = parse(text, ",") if value is None else value
    if value is not None:
        return 0, 0, value, str(label)
    parts = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    natural = [float(part) if i % 2 else part for i, part in enumerate(parts)]
    return _RANK.get(text, _RANK.get(text.split(" ")[0], 0)), 1, natural, str(label)
