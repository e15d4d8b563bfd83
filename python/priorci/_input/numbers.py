"""Responses: numbers however they are spelled, the missing ones, and a refusal of all else."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import _checks, _interruptible
from .._checks import Array
from .spelling import fold, plain_signs, tidy
from .table import Column, Merged, Table

_MISSING = {
    *("", ".", "..", "-", "--", "---", "?", "*"),
    *("na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing"),
    "\\n",
}
_LARGEST = 1e300
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NOT_PLAIN = re.compile(r"[^-+.0-9eE]")


def _grammar(point: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator} '’]\d{{3}})+)"
    return re.compile(
        rf"[-+]? ?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def parse(text: str, mark: str) -> float | None:
    """The number that `text` spells with this decimal mark, if it spells one."""
    if not _GRAMMAR[mark].fullmatch(text):
        text = plain_signs(tidy(text)).translate(_FULL_WIDTH)
        if not _GRAMMAR[mark].fullmatch(text):
            return None
    return float(text.translate(_GROUPING[mark]))


def responses(table: Table, columns: list[Column], mark: Any) -> Array:
    """[row, column], with NaN where a response is missing."""
    if mark is None:
        mark = _decimal_mark(table, columns)
    elif mark not in (".", ","):
        raise ValueError(f'decimal must be "." or ",", not {_checks.brief(mark)}')
    return np.column_stack([_column(table, column, mark) for column in columns])


def _column(table: Table, column: Column, mark: str) -> Array:
    if isinstance(column.values, np.ndarray):
        values = column.values.astype(float)
    elif (plain := _all_plain(column.values) if mark == "." else None) is not None:
        values = plain
    else:
        values = np.fromiter((_number(v, mark) for v in column.values), float, len(column.values))
    bad = np.flatnonzero(np.abs(values) > _LARGEST)
    if bad.size:
        value = column.values[bad[0]]
        if isinstance(value, Merged):
            what = "is merged with the cell above, so it is not clear how many runs there are"
        else:
            shown = _checks.brief(value.strip() if isinstance(value, str) else str(value))
            what = f"holds {shown}, which is not a finite number"
            if isinstance(value, str) and parse(value, "," if mark == "." else ".") is not None:
                what += f" with {mark!r} as the decimal mark (decimal, --decimal)"
        others = f" ({bad.size - 1:,} more rows are like it)" if bad.size > 1 else ""
        raise ValueError(
            f"{table.place(int(bad[0]))} of {column.name!r} {what}{others}: correct it, or leave "
            "it empty if the run is missing"
        )
    return values


def _all_plain(texts: list[Any]) -> Array | None:
    """The quick way, for a column of nothing but ordinary numbers."""
    values = np.empty(len(texts))
    try:
        for part in _interruptible.parts(len(texts)):
            if _NOT_PLAIN.search("".join(texts[part])):
                return None
            values[part] = list(map(float, texts[part]))
    except (TypeError, ValueError):
        return None
    return values


def _number(value: Any, mark: str) -> float:
    """NaN if the value is missing, and infinity if it is not a number."""
    if isinstance(value, str):
        number = parse(value, mark)
        return number if number is not None else math.nan if fold(value) in _MISSING else math.inf
    if is_null(value):
        return math.nan
    if isinstance(value, bool) or not isinstance(value, (numbers.Real, decimal.Decimal)):
        return math.inf
    try:
        return float(value)
    except OverflowError:
        return math.inf


def is_null(value: Any) -> bool:
    if isinstance(value, (float, np.floating)):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _texts(columns: list[Column]) -> Iterator[str]:
    for column in columns:
        if not isinstance(column.values, np.ndarray):
            yield from (value for value in column.values if isinstance(value, str))


def _evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The mark that the first telling number shows, and a number that could be read either way."""
    doubtful = None
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if parse(text, mark) is not None]
            if len(marks) == 1:
                return marks[0], doubtful
            doubtful = doubtful or (text.strip() if marks else None)
    return None, doubtful


def _decimal_mark(table: Table, columns: list[Column]) -> str:
    """1,234 and 1.234 can each be read two ways. Other numbers usually settle it."""
    proven, found = _evidence(_texts(columns))
    if proven is None and table.delimiter == "," and table.split_number is not None:
        raise ValueError(
            f"row {table.split_number} has more commas than the header, so a decimal comma may "
            "have split its response in two: put such numbers in quotes, or if the responses are "
            'whole numbers say so with decimal (--decimal) as "."'
        )
    if proven is not None:
        # Among 46,5 and 47,25, a lone 1.234 is as likely a slip as a thousand.
        other = "," if proven == "." else "."
        lone = [
            text for text in _texts(columns) if other in text and parse(text, other) is not None
        ]
        grouped = [text for text in lone if parse(text, proven) is not None]
        if not grouped or _looks_grouped(columns, other, proven):
            return proven
        doubtful = grouped[0].strip()
    elif found is None:
        return "."
    else:
        doubtful = found
        seen = "," if "," in doubtful else "."
        elsewhere = _evidence(table.other_text)[0]
        is_usual = seen == "." or table.delimiter == ";"
        is_likely = elsewhere == seen or (elsewhere is None and is_usual)
        if is_likely and not _looks_grouped(columns, seen, "," if seen == "." else "."):
            return seen
    raise ValueError(
        f"the response {doubtful!r} is ambiguous: its mark could be a decimal mark or a thousands "
        'separator. Say which is the decimal mark with decimal (--decimal), as "." or ","'
    )


def _looks_grouped(columns: list[Column], separator: str, mark: str) -> bool:
    """Whether the numbers with the separator fit in with the rest only when read as thousands."""
    marked: list[float] = []
    plain: list[float] = []
    for text in _texts(columns):
        if (value := parse(text, mark)) is not None:
            (marked if separator in text else plain).append(abs(value))
    if not plain:
        return any(mark in text and separator in text for text in _texts(columns))
    return min(marked) < 30 * max(plain)
