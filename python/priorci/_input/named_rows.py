"""A small table of numbers whose rows have names, as R and pandas write coefficients."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._spelling import is_missing, is_number, listing, tidy
from . import FileOptions, delimited, is_workbook, workbook
from .measures import read_numbers
from .rows import Row, filled, is_blank, is_marked
from .table import Measures, Table, unmerged


@dataclass(frozen=True)
class NamedRows:
    names: list[str]
    headings: list[str]  # of the columns after the names
    rows: list[Row]  # each with a field under each of those
    delimiter: str | None

    @property
    def has_names_on_both_axes(self) -> bool:
        return sorted(self.names) == sorted(self.headings)

    def numbers(self, columns: Sequence[int], decimal: Any) -> Array:
        """As [row, column], with NaN where a value is missing."""
        measures = [Measures(self.headings[at]) for at in columns]
        for at, column in zip(columns, measures, strict=True):
            column.add([fields[at] for _, fields in self.rows])
        table = Table(measures, [], [], [], [], [], np.array([n for n, _ in self.rows]))
        table.delimiter = self.delimiter
        table.other_text = [f for _, fields in self.rows for f in fields if isinstance(f, str)]
        return np.column_stack(read_numbers(table, measures, decimal, "correct it"))


def read_named_rows(content: bytes, options: FileOptions, is_matrix: bool) -> NamedRows:
    """Of a workbook's sheets, the one that is a matrix with names on both axes, or is not."""
    if not is_workbook(content):
        readings = delimited.readings(content, options.encoding)
        return _named_rows(*max(readings, key=lambda reading: _rows_of_numbers(reading[1])))
    tables, faults = {}, []
    for name, rows in workbook.all_rows(content, options.sheet).items():
        try:
            tables[name] = _named_rows(None, rows)
        except ValueError as error:
            faults.append(f"in the sheet {name!r}, {error}")
    suited = [name for name in tables if tables[name].has_names_on_both_axes == is_matrix]
    if len(suited) > 1:
        cure = "save it as a file of its own" if is_matrix else "choose it with --sheet"
        raise ValueError(f"any of the sheets {listing(suited)} could be the one: {cure}")
    if faults and not suited:
        raise ValueError(faults[0])
    return tables[(suited or list(tables))[0]]


def _has_numbers(fields: Sequence[Any]) -> bool:
    return any(map(is_number, fields[1:]))


def _rows_of_numbers(rows: list[Row]) -> int:
    """How many rows of the commonest width have a name and then a number."""
    widths = Counter(len(fields) for _, fields in rows if _has_numbers(fields))
    return max(widths.values(), default=0)


def _named_rows(delimiter: str | None, rows: list[Row]) -> NamedRows:
    rows = [(number, fields) for number, fields in rows if filled(fields)]
    margin = min((_leading_blanks(fields) for _, fields in rows), default=0)
    rows = [(number, fields[margin:]) for number, fields in rows]
    rows = [row for row in rows if not is_marked(row[1]) or _has_numbers(row[1])]
    # Titles have one field, and so has the header of one column, if the names have no heading.
    start = next((k for k, (_, fields) in enumerate(rows) if filled(fields[1:])), len(rows))
    if 0 < start < len(rows) and filled(rows[start][1]) == 2 and is_number(rows[start][1][1]):
        start -= 1
    if not any(_has_numbers(fields) for _, fields in rows[start + 1 :]):
        raise ValueError(
            "it must have a row of headings, and below it a name and then numbers in each row"
        )
    (number, header), *records = rows[start:]
    headings = [_text(field) for field in header]
    if _lacks_first_heading(len(headings), [fields for _, fields in records], delimiter):
        headings.insert(0, "")
    while len(headings) > 2 and not headings[-1]:
        headings.pop()
    if headings[0] and all(is_number(text) and not text.isdecimal() for text in headings[1:]):
        raise ValueError(f"row {number} holds numbers, but the first row must hold the headings")
    for number, fields in records:
        if len(fields) < len(headings) or filled(fields[len(headings) :]):
            raise ValueError(
                f"row {number} does not have a name and then one value under each of the headings "
                f"{listing(headings[1:])}"
            )
    kept = [at for at, text in enumerate(headings) if text or filled([r[at] for _, r in records])]
    headings = [headings[at] for at in kept]
    records = [(number, [fields[at] for at in kept]) for number, fields in records]
    first = int(_are_row_numbers(headings, records))
    names = [_text(fields[first]) for _, fields in records]
    seen: dict[str, int] = {}
    for name, (number, _) in zip(names, records, strict=True):
        if not name:
            raise ValueError(f"row {number} has no name")
        if seen.setdefault(name, number) != number:
            raise ValueError(f"rows {seen[name]} and {number} are both named {name!r}")
    values: list[Row] = [(number, fields[first + 1 :]) for number, fields in records]
    return NamedRows(names, headings[first + 1 :], values, delimiter)


def _lacks_first_heading(headings: int, rows: list[Sequence[Any]], delimiter: str | None) -> bool:
    """As R's write.table does. A spare delimiter or a decimal comma also widens every row."""
    may_be_split = delimiter == "," and not any("." in text for row in rows for text in row[1:])
    is_wider = all(len(row) == headings + 1 for row in rows)
    return is_wider and any(filled(row[-1:]) for row in rows) and not may_be_split


def _are_row_numbers(headings: list[str], records: list[Row]) -> bool:
    """Whether the first column only numbers the rows of a data frame, whose names come next."""
    return (
        len(headings) > 2
        and not headings[0]
        and all(_text(fields[0]).isdecimal() for _, fields in records)
        and not any(is_number(fields[1]) or is_missing(fields[1]) for _, fields in records)
    )


def _leading_blanks(fields: Sequence[Any]) -> int:
    return next(at for at, field in enumerate(fields) if not is_blank(field))


def _text(field: Any) -> str:
    return tidy(str(unmerged(field)))
