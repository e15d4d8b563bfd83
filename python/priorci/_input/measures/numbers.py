"""Columns of measurements as arrays: the missing values marked, and all else refused."""

from __future__ import annotations

import datetime
import functools
from typing import Any

import numpy as np

from ... import _checks, _core
from ..._checks import Array
from ..._text.spelled_numbers import is_missing, number_of, parse, without_unit
from ..table import Measures, Merged, Table, items
from . import decimal_mark

_LARGEST = 1e300


def read(table: Table, columns: list[Measures], mark: Any, cure: str) -> list[Array]:
    """Columns of one quantity, with NaN where a value is missing. `cure` ends a refusal."""
    if mark not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {_checks.brief(mark)}')
    bare = _without_common_unit(columns) or columns
    mark = mark or decimal_mark.find(table, bare)
    found = []
    for column, given in zip(bare, columns, strict=True):
        parts = [_numbers(part, mark) for part in column.parts]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if max(np.fmax.reduce(values), -np.fmin.reduce(values)) > _LARGEST:
            bad = np.flatnonzero(np.abs(values) > _LARGEST)
            others = f" ({bad.size - 1:,} more rows are like it)" if bad.size > 1 else ""
            fault, special_cure = _fault(given.value(int(bad[0])), mark)
            place = table.place(int(bad[0]))
            raise ValueError(f"{place} of {column.name!r} {fault}{others}: {special_cure or cure}")
        found.append(values)
    return found


def _numbers(part: Any, mark: str) -> Array:
    """NaN where a value is missing, and infinity where it is not a number."""
    if isinstance(part, np.ndarray):
        return part.astype(float, copy=False)
    if not isinstance(part, str):
        return np.fromiter((number_of(value, mark) for value in part), float, len(part))
    numbers = _core.plain_numbers(part, mark)
    if (odd := np.flatnonzero(np.isnan(numbers))).size:
        texts, careful = items(part), functools.cache(number_of)
        numbers[odd] = [careful(texts[index], mark) for index in odd.tolist()]
    return numbers


def _without_common_unit(columns: list[Measures]) -> list[Measures] | None:
    """The columns without their unit, if every value has the same one."""
    unit, bare = None, [Measures(column.name) for column in columns]
    for column, stripped in zip(columns, bare, strict=True):
        for part in column.parts:
            numbers = []
            for value in items(part):
                if not is_missing(value):
                    value, found = without_unit(value) if isinstance(value, str) else (value, "")
                    unit = unit or found
                    if not found or found != unit:
                        return None
                numbers.append(value)
            stripped.add(numbers)
    return bare


def _fault(value: Any, mark: str) -> tuple[str, str | None]:
    """What is wrong with the value, and its cure if it has one of its own."""
    if isinstance(value, Merged):
        other = "beside it" if value.is_beside else "above"
        return f"is merged with the cell {other}, so it is not clear how many runs there are", None
    if isinstance(value, (np.timedelta64, datetime.timedelta)):
        return f"holds the duration {value}", "convert the column to numbers, such as seconds"
    shown = _checks.brief(value.strip() if isinstance(value, str) else str(value))
    fault = f"holds {shown}, which is not a finite number"
    if isinstance(value, str) and parse(value, "," if mark == "." else ".") is not None:
        fault += f" with {mark!r} as the decimal mark (decimal, --decimal)"
    return fault, None
