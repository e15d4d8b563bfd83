"""Levels and names in JSON, which has no type for a date, a decimal or a tuple."""

from __future__ import annotations

import datetime
import decimal
import math
from typing import Any

import numpy as np

# A datetime is also a date, so it comes first.
_BY_ISO_TEXT: dict[str, Any] = {
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}
_MICROSECOND = datetime.timedelta(microseconds=1)


def encode(label: Any) -> Any:
    """A label of any other type is stored as its text, by which it will still be matched."""
    if isinstance(label, (np.number, np.bool_, np.str_)):
        label = label.item()
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": str(label)}
    if isinstance(label, (str, int, float)):
        return label
    if isinstance(label, tuple):
        return {"tuple": list(map(encode, label))}
    if isinstance(label, decimal.Decimal):
        return {"decimal": str(label)}
    if isinstance(label, datetime.timedelta):
        return {"microseconds": label // _MICROSECOND}
    kinds = (name for name, kind in _BY_ISO_TEXT.items() if isinstance(label, kind))
    return {name: label.isoformat()} if (name := next(kinds, None)) else str(label)


def decode(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    ((kind, value),) = stored.items()
    readers: dict[str, Any] = {
        "float": float,
        "decimal": decimal.Decimal,
        "tuple": lambda items: tuple(map(decode, items)),
        "microseconds": lambda count: count * _MICROSECOND,
    }
    return readers[kind](value) if kind in readers else _BY_ISO_TEXT[kind].fromisoformat(value)
