"""One level: its label, when two spellings are the same level, and the order of levels."""

from __future__ import annotations

import csv
import datetime
import decimal
import numbers
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .spelled_numbers import is_null, parse
from .spelling import fold, tidy

_LOW = "- lo low l no n false f off absent without none control placebo before pre min small short"
_HIGH = "+ hi high h yes y true t on present with treated treatment after post max large long"
_RANK = dict.fromkeys(_LOW.split(), -1) | dict.fromkeys(_HIGH.split(), 1)
_TRUTHS = {"false": False, "true": True}


def label_of(value: Any) -> Any:
    """As one of Python's own types, or None if it is missing."""
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if is_null(value):
        return None
    if isinstance(value, str):
        return tidy(value) or None
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return _time_label(value)
    if isinstance(value, (np.float16, np.float32)):
        return float(str(value))  # 0.1, not 0.10000000149
    return value.item() if isinstance(value, (np.number, np.bool_)) else value


def _time_label(value: Any) -> Any:
    """Python's own type where it can hold the value. NumPy would give a count of nanoseconds."""
    for candidate in (value, value.astype(f"{value.dtype.char}8[us]")):
        if candidate == value and isinstance(candidate.item(), (datetime.date, datetime.timedelta)):
            return candidate.item()
    return str(value)


def shown(label: Any) -> str:
    """A date that a frame holds as its midnight is shown as it was typed."""
    text = str(label)
    return text.removesuffix(" 00:00:00") if isinstance(label, datetime.datetime) else text


def is_numeric(label: Any) -> bool:
    return isinstance(label, (numbers.Real, decimal.Decimal))


def identity(label: Any) -> Any:
    """Equal for High and high, for TRUE as text and as a boolean, and for 1, +1, 1.0 and 1,0."""
    if is_numeric(label):
        return float(label) if isinstance(label, decimal.Decimal) else label
    # 1,000 and 1.000 might be a thousand or one, so they stay as text.
    text, values = fold(shown(label)), possible_values(label)
    return values.pop() if len(values) == 1 else _TRUTHS.get(text, text)


def possible_values(label: Any) -> set[float]:
    """The numbers that it may stand for, with either decimal mark."""
    if is_numeric(label):
        return {identity(label)}
    return {value for mark in ".," if (value := parse(fold(shown(label)), mark)) is not None}


def position(value: Any, labels: Sequence[Any]) -> int | None:
    """Of the level that a user names, by the strictest reading that finds just one."""
    named = label_of(value)
    readings: list[Callable[[Any], set[Any]]] = [
        lambda label: {str(label), shown(label)},
        lambda label: {identity(label)},
        possible_values,
        lambda label: {np.float32(v) for v in possible_values(label) if abs(v) < 1e38 and v % 1},
    ]
    for read in readings:
        found = [at for at, label in enumerate(labels) if read(label) & read(named)]
        if len(found) == 1:
            return found[0]
    return None


def split_record(text: str) -> list[str]:
    """A list on the command line, which is one record of CSV."""
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def sort_key(label: Any) -> tuple[Any, ...]:
    """Numbers by value, words such as low and high by meaning, and 5 mg before 10 mg."""
    text = fold(str(label))
    value = label if isinstance(label, numbers.Real) else parse(text, ".")
    value = parse(text, ",") if value is None else value
    if value is not None:
        return 0, 0, value, str(label)
    parts = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    natural = [float(part) if i % 2 else part for i, part in enumerate(parts)]
    return _RANK.get(text, _RANK.get(text.split(" ")[0], 0)), 1, natural, str(label)
