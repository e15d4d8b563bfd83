"""One number, however it is spelled, and the spellings of a missing one."""

from __future__ import annotations

import decimal
import math
import numbers
import re
from typing import Any

import numpy as np

from .spelling import fold, plain_signs, tidy

_MISSING = {
    *("", ".", "..", "-", "--", "---", "?", "*"),
    *("na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "missing"),
    "\\n",
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_WITH_UNIT = re.compile(
    r"([-+]?) ?([$€£¥₹]?) ?([-+]?[\d.,][\d.,' ’]*?(?:[eE][-+]?\d+)?) ?"
    r"((?:[%‰°$€£¥₹]|[^\W\d_])(?:[^\W\d_]|/){0,7})?"
)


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


def without_unit(text: str) -> tuple[str, str]:
    """The number and the unit in "10.2%", "$5" or "12 kg"; other text whole, with no unit."""
    found = _WITH_UNIT.fullmatch(plain_signs(tidy(text)))
    return (found[1] + found[3], found[2] + (found[4] or "")) if found else (text, "")


def is_number(value: Any) -> bool:
    """With either decimal mark, and with or without a unit."""
    value = without_unit(value)[0] if isinstance(value, str) else value
    return any(math.isfinite(number_of(value, mark)) for mark in ".,")


def is_missing(value: Any) -> bool:
    return fold(value) in _MISSING if isinstance(value, str) else is_null(value)


def number_of(value: Any, mark: str) -> float:
    """NaN if the value is missing, and infinity if it is not a number."""
    if isinstance(value, str):
        number = parse(value, mark)
        return number if number is not None else math.nan if fold(value) in _MISSING else math.inf
    if is_null(value):
        return math.nan
    if isinstance(value, (bool, np.timedelta64)) or not isinstance(
        value, (numbers.Real, decimal.Decimal)
    ):
        return math.inf
    try:
        return float(value)
    except OverflowError:
        return math.inf


def is_null(value: Any) -> bool:
    if isinstance(value, (float, np.floating)):
        return math.isnan(value)
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
