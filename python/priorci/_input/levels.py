"""Factors and blocks: which values are the same level, and in what order levels come."""

from __future__ import annotations

import numbers
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .numbers import is_null, parse
from .spelling import fold, tidy
from .table import Column, Merged, Table

_LOW = "- lo low l no n false f off absent without none control placebo before pre min small short"
_HIGH = "+ hi high h yes y true t on present with treated treatment after post max large long"
_RANK = dict.fromkeys(_LOW.split(), -1) | dict.fromkeys(_HIGH.split(), 1)


@dataclass(frozen=True)
class Levels:
    labels: list[Any]
    codes: NDArray[np.intp]


def readings(table: Table, column: Column, rows: NDArray[np.intp]) -> tuple[Levels, Levels]:
    """The levels in those rows as they are spelled, and with spellings of one level joined."""
    source = column.values.tolist() if isinstance(column.values, np.ndarray) else column.values
    seen: dict[Any, int] = {}
    try:
        codes = np.array([seen.setdefault(source[row], len(seen)) for row in rows.tolist()])
    except TypeError:
        raise TypeError(f"the column {column.name!r} must hold labels or numbers") from None
    labels = [_label(value) for value in seen]
    if blank := [code for code, label in enumerate(labels) if label is None]:
        hint = " (pandas reads a level called NA or None as missing)" * (table.backend == "pandas")
        raise ValueError(
            f"{table.place(int(rows[(codes == blank[0]).argmax()]))} has a response but no level "
            f"of {column.name!r}{hint}: fill it in, or remove the row"
        )
    spelled = _joined(Levels(labels, codes), labels, column.order)
    return spelled, _joined(spelled, [_identity(label) for label in spelled.labels], column.order)


def _label(value: Any) -> Any:
    if isinstance(value, Merged):
        value = value.value
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if is_null(value):
        return None
    if isinstance(value, str):
        return tidy(value) or None
    return value.item() if isinstance(value, (np.number, np.bool_)) else value


def _identity(label: Any) -> Any:
    """Equal for High and high, and for 1, +1, 1.0 and 1,0."""
    if isinstance(label, numbers.Real):
        return label
    text = fold(str(label))
    # 1,000 and 1.000 might be a thousand or one, so they stay as text.
    values = {parse(text, "."), parse(text, ",")} - {None}
    return values.pop() if len(values) == 1 else text


def _joined(levels: Levels, keys: list[Any], order: list[Any] | None) -> Levels:
    """One level for each key, under its commonest spelling."""
    spellings: dict[Any, Counter[Any]] = {}
    for key, label, count in zip(keys, levels.labels, np.bincount(levels.codes), strict=True):
        spellings.setdefault(key, Counter())[label] += count
    names = {key: min(own, key=lambda x: (-own[x], str(x))) for key, own in spellings.items()}
    rank = {_label(value): i for i, value in enumerate(order or [])}
    ordered = sorted(names, key=lambda key: (rank.get(names[key], 0), _sort_key(names[key])))
    position = {key: i for i, key in enumerate(ordered)}
    recode = np.array([position[key] for key in keys], dtype=np.intp)
    return Levels([names[key] for key in ordered], recode[levels.codes])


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
