"""Columns of measurements as numbers: their decimal mark, their unit and what is missing."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._spelling import (
    fold,
    is_missing,
    number_of,
    parse_number,
    possible_values,
    tidy,
    without_unit,
)
from . import FileOptions
from .table import Measures, Merged, Table, items

_LARGEST = 1e300

_EITHER_WAY = re.compile(r"(?<![^\0])[-+]?[1-9]\d{0,2}[.,]\d{3}(?![^\0])")
_SAME_SIZE = 30  # thousands within this factor of the other numbers fit in with them
_SINGLE = 6e-8  # The rounding of a 32-bit number, as a share of it.
# Such as "21.3 ± 2.4", "21.3 (2.4)", "2/20", "n=8" and "± 2.4".
_COMPOUND = re.compile(
    r"(.*\d%? ?(±|\+/?-|[(\[/;]|(out )?of )|±|\+/?-|\(?[^\W\d]+ ?=) ?[-+−]?[\d.,]*\d.*"
)


def read_numbers(
    table: Table,
    columns: list[Measures],
    options: FileOptions,
    cure: str,
    *,
    is_whole: bool = False,
) -> list[Array]:
    """Return columns of one quantity as numbers, with NaN where a value is missing.

    `cure` ends the refusal of a value that is not a number. If the quantity `is_whole`, as a number
    of trials is, then 1,200 and 1.200 are both twelve hundred.
    """
    mark = options.decimal
    if mark not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {_checks.brief(mark)}')
    columns = [without_words(column, options.missing) for column in columns]
    bare = _without_common_unit(columns) or columns
    mark = mark or _decimal_mark(table, bare, is_whole)
    codes = [value for code in options.missing or () for value in possible_values(code)]
    arrays = []
    for column, given in zip(bare, columns, strict=True):
        parts = [_numbers(part, mark) for part in column.parts]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts)
        for code in codes:  # A frame may have kept only the digits of a 32-bit number.
            values = np.where(np.isclose(values, code, rtol=_SINGLE, atol=0), np.nan, values)
        if max(np.fmax.reduce(values), -np.fmin.reduce(values)) > _LARGEST:
            bad = np.flatnonzero(np.abs(values) > _LARGEST)
            others = f" ({bad.size - 1:,} more rows are like it)" if bad.size > 1 else ""
            fault, special_cure = _fault(given.value(int(bad[0])), mark)
            place = table.place(int(bad[0]))
            table.refuse(bad, f"{place} of {column.name!r} {fault}{others}: {special_cure or cure}")
            values = np.where(np.abs(values) > _LARGEST, np.nan, values)
        arrays.append(values)
    return arrays


def without_words(column: Measures, missing: Sequence[Any] | None) -> Measures:
    """Return the column with a blank for any text that the user says is a missing value."""
    words = {fold(word) for word in missing or () if not possible_values(word)}
    if not words:
        return column
    blanked = Measures(column.name)
    for part in column.parts:
        if isinstance(part, np.ndarray):
            blanked.parts.append(part)
        else:
            blanked.add(["" if isinstance(v, str) and fold(v) in words else v for v in items(part)])
    return blanked


def distinct_numbers(column: Measures) -> int:
    """Return a quick lower bound on how many different numbers a column of text has."""
    texts = [part for part in column.parts[:1] if isinstance(part, str)]
    read = [_core.plain_numbers(text, mark) for text in texts for mark in ".,"]
    return max((len(np.unique(each[np.isfinite(each)])) for each in read), default=0)


def _numbers(part: Any, mark: str) -> Array:
    """Return part of a column as floats, with NaN for a gap and infinity for other text."""
    if isinstance(part, np.ndarray):
        return part.astype(float, copy=False)
    if not isinstance(part, str):
        return np.fromiter((number_of(value, mark) for value in part), float, len(part))
    numbers = _core.plain_numbers(part, mark)
    if (odd := np.flatnonzero(np.isnan(numbers))).size:
        texts = items(part)
        careful = functools.cache(number_of)
        numbers[odd] = [careful(texts[index], mark) for index in odd.tolist()]
    return numbers


def _without_common_unit(columns: list[Measures]) -> list[Measures] | None:
    """Return the columns without their unit if every value has the same one, or else None."""
    unit = None
    bare = [Measures(column.name) for column in columns]
    for column, stripped in zip(columns, bare, strict=True):
        for part in column.parts:
            numbers = []
            for value in items(part):
                if not is_missing(value):
                    value, own_unit = without_unit(value) if isinstance(value, str) else (value, "")
                    unit = unit or own_unit
                    if not own_unit or own_unit != unit:
                        return None
                numbers.append(value)
            stripped.add(numbers)
    return bare


def _fault(value: Any, mark: str) -> tuple[str, str | None]:
    """Return what is wrong with a value that is not a number, and any special cure."""
    if isinstance(value, Merged):
        other = "beside it" if value.is_beside else "above"
        return f"is merged with the cell {other}, so it is not clear how many runs there are", None
    if isinstance(value, (np.timedelta64, datetime.timedelta)):
        return f"holds the duration {value}", "convert the column to numbers, such as seconds"
    shown = _checks.brief(value.strip() if isinstance(value, str) else str(value))
    fault = f"holds {shown}, which is not a finite number"
    if isinstance(value, str) and _COMPOUND.fullmatch(tidy(value)):
        return fault, "split such cells, so that each column holds one number and nothing else"
    if isinstance(value, str) and parse_number(value, "," if mark == "." else ".") is not None:
        fault += f" with {mark!r} as the `decimal` mark"
    return fault, None


def _decimal_mark(table: Table, columns: list[Measures], is_whole: bool) -> str:
    """Return the columns' decimal mark, or refuse them if it is in doubt.

    1,234 and 1.234 can each be read in two ways, but the other numbers usually settle it.
    """
    proven, ambiguous = _evidence(_marked(columns))
    if proven is None and table.delimiter == "," and table.split_number is not None:
        raise ValueError(
            f"row {table.split_number} has more commas than the header, so a decimal comma may "
            "have split its response in two: put such numbers in quotes, or if the responses are "
            'whole numbers say so with `decimal` as "."'
        )
    if proven is not None:
        # Among 46,5 and 47,25, a lone 1.234 is as likely a typo as a thousand.
        other = "," if proven == "." else "."
        lone = [text for text in _holding(columns, other) if parse_number(text, other) is not None]
        grouped = [text for text in lone if parse_number(text, proven) is not None]
        if not grouped or _looks_grouped(columns, other, proven):
            return proven
        doubtful = grouped[0].strip()
    elif ambiguous is None:
        return "."
    else:
        doubtful = ambiguous
        seen = "," if "," in doubtful else "."
        other = "," if seen == "." else "."
        if is_whole and _must_be_grouped(table, columns, seen):
            return other
        elsewhere = _evidence(table.other_text)[0]
        is_usual = seen == "." or table.delimiter == ";"
        is_likely = elsewhere == seen or (elsewhere is None and is_usual)
        if is_likely and not _looks_grouped(columns, seen, other):
            return seen
    raise ValueError(
        f"the value {doubtful!r} is ambiguous: its mark could be a decimal mark or a thousands "
        'separator. Say which is the decimal mark with `decimal`, as "." or ","'
    )


def _must_be_grouped(table: Table, columns: list[Measures], separator: str) -> bool:
    """Return whether whole numbers that have `separator` before three digits are thousands.

    Only 20.000 and its like are whole either way. Between commas, "20,000" is still no twenty.
    """
    is_fraction = any(not text.strip().endswith("000") for text in _holding(columns, separator))
    mark = "," if separator == "." else "."
    return is_fraction or separator == table.delimiter or _looks_grouped(columns, separator, mark)


def _texts(columns: list[Measures], mark: str = "") -> Iterator[str]:
    """Yield the values that are text, skipping any joined part that lacks `mark`."""
    for part in (part for column in columns for part in column.parts):
        if not isinstance(part, np.ndarray) and (not isinstance(part, str) or mark in part):
            yield from (value for value in items(part) if isinstance(value, str))


def _holding(columns: list[Measures], mark: str) -> Iterator[str]:
    return (text for text in _texts(columns, mark) if mark in text)


def _marked(columns: list[Measures]) -> Iterator[str]:
    """Yield the texts that may show the decimal mark.

    Of a part's ambiguous numbers, only one is given.
    """
    for part in (part for column in columns for part in column.parts):
        if isinstance(part, str):
            if "." in part or "," in part:
                yield from _EITHER_WAY.findall(part)[:1]
                yield from filter(None, items(_EITHER_WAY.sub("", part)))
        elif not isinstance(part, np.ndarray):
            yield from (value for value in part if isinstance(value, str))


def _evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """Return the first decimal mark that is clear, and a number that is ambiguous.

    Either may be None.
    """
    doubtful = None
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(marks) == 1:
                return marks[0], doubtful
            doubtful = doubtful or (text.strip() if marks else None)
    return None, doubtful


def _looks_grouped(columns: list[Measures], separator: str, mark: str) -> bool:
    """Return whether the numbers with `separator` fit in only if read as thousands."""

    def sizes(texts: Iterable[str]) -> list[float]:
        return [
            abs(value) for text in set(texts) if (value := parse_number(text, mark)) is not None
        ]

    plain = sizes(text for text in _texts(columns) if separator not in text)
    if not plain:
        return any(separator in text for text in _holding(columns, mark))
    return min(sizes(_holding(columns, separator))) < _SAME_SIZE * max(plain)
