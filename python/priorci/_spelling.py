"""How people spell words, numbers and levels, and when two spellings say the same thing."""

from __future__ import annotations

import csv
import datetime
import decimal
import itertools
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ._phrases import printable

_MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))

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

_LOW = "- lo low l no n false f off absent without none control placebo before pre min small short"
_HIGH = "+ hi high h yes y true t on present with treated treatment after post max large long"
_RANK = dict.fromkeys(_LOW.split(), -1) | dict.fromkeys(_HIGH.split(), 1)
# The same words on a finer scale, on which nothing at all comes before a little.
_STEP: dict[str, float] = {
    **_RANK,
    **dict.fromkeys(["none", "control", "placebo", "absent", "without", "no", "off"], -2),
    **dict.fromkeys(["medium", "med", "mid", "middle", "moderate", "intermediate", "m"], 0),
}
_NUMBER_IN_TEXT = re.compile(r"(?:^-)?[0-9]+(?:[.,][0-9]+)?")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_HARMLESS = re.compile(r"[-+]([0-9]*[.,]?[0-9]+)?")
_CONTROL = re.compile("[\\x00-\\x1f\\x7f-\\x9f\\u202a-\\u202e\\u2066-\\u2069]")
_TRUTHS = {"false": False, "true": True}
LARGEST_EXACT_FLOAT = 2**53  # From here up, different whole numbers can be the same float.


def tidy(text: str) -> str:
    """Return the text without stray or invisible spaces."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def plain_signs(text: str) -> str:
    """Return the text with each dash or typographic minus as a plain hyphen."""
    return text.translate(_MINUS_SIGNS)


def fold(text: str) -> str:
    """Return the form in which two spellings are equal, whatever their case and spacing."""
    return plain_signs(unicodedata.normalize("NFKC", tidy(text))).casefold()


def _grammar(point: str, separator: str) -> re.Pattern[str]:
    """Return the pattern of a number with that decimal point and thousands separator."""
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator} '’]\d{{3}})+)"
    return re.compile(
        rf"[-+]? ?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_GROUPING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def parse_number(text: str, mark: str) -> float | None:
    """Return the number that `text` spells with this decimal mark, or None if it spells none."""
    if not _GRAMMAR[mark].fullmatch(text):
        text = plain_signs(tidy(text)).translate(_FULL_WIDTH)
        if not _GRAMMAR[mark].fullmatch(text):
            return None
    return float(text.translate(_GROUPING[mark]))


def _exact_number(text: str, mark: str) -> float | None:
    """Return the number that `text` spells, as an int if it is whole and too long for a float."""
    number = parse_number(text, mark)
    if number is None or not LARGEST_EXACT_FLOAT <= abs(number) < math.inf:
        return number
    digits = plain_signs(tidy(text)).translate(_FULL_WIDTH).translate(_GROUPING[mark])
    return number if "e" in digits.lower() else _exact_value(decimal.Decimal(digits))


def _exact_value(number: decimal.Decimal) -> float:
    is_whole = number.is_finite() and number == number.to_integral_value()
    return int(number) if is_whole and abs(number) >= LARGEST_EXACT_FLOAT else float(number)


def without_unit(text: str) -> tuple[str, str]:
    """Return the number and the unit in text such as "10.2%", "$5" or "12 kg".

    Any other text is returned whole, with an empty unit.
    """
    match = _WITH_UNIT.fullmatch(plain_signs(tidy(text)))
    return (match[1] + match[3], match[2] + (match[4] or "")) if match else (text, "")


def is_number(value: Any) -> bool:
    """Return whether the value is or spells a finite number, perhaps with a unit."""
    value = without_unit(value)[0] if isinstance(value, str) else value
    return any(math.isfinite(number_of(value, mark)) for mark in ".,")


def is_missing(value: Any) -> bool:
    """Return whether the value is missing, or is text such as "NA"."""
    return fold(value) in _MISSING if isinstance(value, str) else is_null(value)


def may_mean_none(value: Any) -> bool:
    """Return whether the value is a dash or "none", which can be an answer or the lack of one."""
    return isinstance(value, str) and fold(value) in ("-", "--", "---", "none")


def number_of(value: Any, mark: str) -> float:
    """Return the value as a float: NaN if it is missing, and infinity if it is not a number."""
    if isinstance(value, str):
        number = parse_number(value, mark)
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
    """Return whether the value is None, NaN or a library's own missing value."""
    if isinstance(value, (float, np.floating)):
        return math.isnan(value)
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def label_of(value: Any) -> Any:
    """Return a cell's value as one of Python's own types, or None if it is missing."""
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
    """Return NumPy's date or duration as Python's own type, or as text if that cannot hold it.

    Its `item` method alone would give a count of nanoseconds.
    """
    for candidate in (value, value.astype(f"{value.dtype.char}8[us]")):
        if candidate == value and isinstance(candidate.item(), (datetime.date, datetime.timedelta)):
            return candidate.item()
    return str(value)


def shown(label: Any) -> str:
    """Return a label as text.

    A date that a frame holds as its midnight is shown without the time.
    """
    text = str(label)
    return text.removesuffix(" 00:00:00") if isinstance(label, datetime.datetime) else text


def is_numeric(label: Any) -> bool:
    return isinstance(label, (numbers.Real, decimal.Decimal))


def identity(label: Any) -> Any:
    """Return a key that is equal for different spellings of one level.

    It is equal for High and high, for TRUE as text and as a boolean, and for 1, +1, 1.0 and 1,0.
    """
    if is_numeric(label):
        return _exact_value(label) if isinstance(label, decimal.Decimal) else label
    # 1,000 and 1.000 might be a thousand or one, so they stay as text.
    text = fold(shown(label))
    values = possible_values(label)
    return values.pop() if len(values) == 1 else _TRUTHS.get(text, text)


def possible_values(label: Any) -> set[float]:
    """Return the numbers that a label may stand for, with either decimal mark."""
    if is_numeric(label):
        return {identity(label)}
    text = fold(shown(label))
    return {value for mark in ".," if (value := _exact_number(text, mark)) is not None}


def resaved_values(label: Any) -> set[Any]:
    """Return the numbers that a spreadsheet may turn a label into, such as 0.05 for 5%.

    They are rounded to the 14 digits that survive in any spreadsheet.
    """
    if not isinstance(label, (str, numbers.Real, decimal.Decimal)):
        return set()
    text, unit = without_unit(label) if isinstance(label, str) else (label, "")
    if unit not in ("", "%", *"$€£¥₹"):
        return set()
    return {
        float(f"{value / (100 if unit == '%' else 1):.14g}")
        for value in possible_values(identity(text))
    }


def inert(text: str) -> str:
    """Return text that is safe in a CSV, where a spreadsheet would run a formula.

    Control characters are spelled out too, as a terminal would obey them.
    """
    is_formula = text.startswith(tuple("=+-@\t\r")) and not _HARMLESS.fullmatch(text)
    escaped = _CONTROL.sub(lambda match: printable(match[0]), text)
    return f"'{escaped}" if is_formula else escaped


def level_position(value: Any, labels: Sequence[Any]) -> int | None:
    """Return the position of the level that the user means, or None if that is unclear.

    The readings are tried from the strictest, and the first that fits exactly one level is used.
    """
    named = label_of(value)
    readings: list[Callable[[Any], set[Any]]] = [
        lambda label: {str(label), shown(label)},
        lambda label: {identity(label)},
        possible_values,
        lambda label: {np.float32(v) for v in possible_values(label) if abs(v) < 1e38 and v % 1},
    ]
    for read in readings:
        matches = [at for at, label in enumerate(labels) if read(label) & read(named)]
        if len(matches) == 1:
            return matches[0]
    return None


def split_record(text: str) -> list[str]:
    """Return the items of a list on the command line, which is written as one record of CSV."""
    return [item.strip() for item in next(csv.reader([text], skipinitialspace=True), [])]


def sort_key(label: Any) -> tuple[Any, ...]:
    """Return the key that puts levels in their natural order.

    Numbers go by value, and words such as low and high by meaning. "5 mg" comes before "10 mg".
    """
    text = fold(str(label))
    value = label if isinstance(label, numbers.Real) else parse_number(text, ".")
    value = parse_number(text, ",") if value is None else value
    if value is not None:
        return 0, 0, value, str(label)
    parts = re.split(r"((?:^-)?[0-9]+(?:\.[0-9]+)?)", text)
    natural = [float(part) if i % 2 else part for i, part in enumerate(parts)]
    return _RANK.get(text, _RANK.get(text.split(" ")[0], 0)), 1, natural, str(label)


def are_in_known_order(labels: Sequence[Any]) -> bool:
    """Return whether the labels show that they rise, as 5 mg and 10 mg, or low and high, do."""
    places: list[tuple[float, float]] = []
    patterns = set()
    for label in labels:
        text = fold(shown(label))
        numbers = _NUMBER_IN_TEXT.findall(text)
        if not isinstance(label, str) or possible_values(label) or _ISO_DATE.match(text):
            places.append((0.0, sort_key(label)[2] if possible_values(label) else len(places)))
        elif text.split(" ")[0] in _STEP:
            places.append((_STEP[text.split(" ")[0]], 0))
        elif len(numbers) == 1:
            patterns.add(_NUMBER_IN_TEXT.sub("0", text).replace(" ", ""))
            places.append((0.0, float(numbers[0].replace(",", "."))))
        else:
            return False
    return len(patterns) < 2 and all(a < b for a, b in itertools.pairwise(places))


def weight_of(text: str, name: str) -> float:
    """Return a weight that is written as a decimal or as a fraction."""
    try:
        return float(Fraction(text.replace("−", "-")))
    except (ValueError, ArithmeticError):
        raise ValueError(
            f"the weights of {name!r} must be numbers, such as -1, 0.5 or 1/3, not {text!r}"
        ) from None
