"""A small table of numbers whose rows have names, as programs write coefficients or a covariance.

Programs differ in where they put the names: in the first column, in a later one, or in the headings
over a row of numbers. So a file is first read as a `Grid`, which then offers each possible reading.
"""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array
from .._phrases import listing
from .._spelling import fold, is_missing, is_number, tidy
from . import FileOptions, delimited, is_workbook, workbook
from .measures import read_numbers
from .rows import Row, filled, is_blank, is_marked
from .table import Measures, Table, unmerged

HOW_TO_EXPORT = (
    "If this is a console's printout, export the table instead: in R with "
    "write.csv(coef(summary(fit))) and write.csv(vcov(fit)), in Stata with esttab or putexcel, and "
    "in SAS with ODS OUTPUT"
)


@dataclass(frozen=True)
class NamedRows:
    """One reading of a table."""

    names: list[str]
    headings: list[str]  # of the columns other than the names
    rows: list[Row]  # each with a field under each of those headings
    delimiter: str | None
    heading_of_names: str = ""
    is_transposed: bool = False  # what is called a column here is a row in the file

    @property
    def has_names_on_both_axes(self) -> bool:
        """Whether it is a matrix: every row's name is also a column's heading."""
        return set(map(fold, self.names)) <= set(map(fold, self.headings))

    def numbers(self, columns: Sequence[int], decimal: Any) -> Array:
        """Return those columns as [row, column], with NaN where a value is missing."""
        measures = [Measures(self.headings[at]) for at in columns]
        for at, column in zip(columns, measures, strict=True):
            column.add([fields[at] for _, fields in self.rows])
        table = Table(measures, [], [], [], [], [], np.array([n for n, _ in self.rows]))
        table.delimiter = self.delimiter
        table.other_text = [f for _, fields in self.rows for f in fields if isinstance(f, str)]
        return np.column_stack(
            read_numbers(table, measures, FileOptions(decimal=decimal), "correct it")
        )


@dataclass(frozen=True)
class Grid:
    """A row of headings, and below it rows that have a field under each."""

    headings: list[str]
    rows: list[Row]
    delimiter: str | None

    @property
    def is_matrix(self) -> bool:
        return any(reading.has_names_on_both_axes for reading in self._readings())

    def named_rows(self, is_right: Callable[[NamedRows], bool]) -> NamedRows:
        """Return the first reading that `is_right`, or failing that the most usual one."""
        return next(filter(is_right, self._readings()), None) or self._by_column(self._usual_column)

    def _readings(self) -> Iterator[NamedRows]:
        """Yield each reading in which the rows have distinct names, the most usual one first."""
        for column in dict.fromkeys([self._usual_column, 0, *self._text_columns]):
            with contextlib.suppress(ValueError):
                yield self._by_column(column)
        if self._has_only_numbers and len(self.rows) == len(set(self.headings)) == len(
            self.headings
        ):
            # A matrix that was saved without the names of its rows.
            yield NamedRows(self.headings, self.headings, self.rows, self.delimiter)
        with contextlib.suppress(ValueError):
            yield self._by_headings()

    @property
    def _text_columns(self) -> list[int]:
        """The columns that have text, and no number, in every row."""
        return [at for at in range(len(self.headings)) if _has_words(self.rows, at)]

    @property
    def _has_only_numbers(self) -> bool:
        return all(self.headings) and all(is_number(fields[0]) for _, fields in self.rows)

    @property
    def _usual_column(self) -> int:
        """The first column, unless it holds numbers and a later one holds text."""
        is_numbered = all(is_number(fields[0]) for _, fields in self.rows)
        return self._text_columns[0] if is_numbered and self._text_columns else 0

    def _by_column(self, column: int) -> NamedRows:
        """Return the reading in which that column holds the names."""
        names = [_text(fields[column]) for _, fields in self.rows]
        seen: dict[str, int] = {}
        for name, (number, _) in zip(names, self.rows, strict=True):
            if not name:
                raise ValueError(f"row {number} has no name")
            if seen.setdefault(name, number) != number:
                raise ValueError(f"rows {seen[name]} and {number} are both named {name!r}")
        # A data frame's row numbers have no heading, and other text before the names is a label.
        skipped = {column, *(at for at in self._text_columns if at < column)}
        if not self.headings[0]:
            skipped.add(0)
        kept = [at for at in range(len(self.headings)) if at not in skipped]
        if not kept:
            raise ValueError("it must have a name and at least one number in each row")
        rows: list[Row] = [(number, [fields[at] for at in kept]) for number, fields in self.rows]
        headings = [self.headings[at] for at in kept]
        return NamedRows(names, headings, rows, self.delimiter, self.headings[column])

    def _by_headings(self) -> NamedRows:
        """Return the reading in which the headings are the names, as in Stata's e(b)."""
        start = 0 if self._has_only_numbers else 1
        names = self.headings[start:]
        if not all(names) or len(set(names)) < len(names):
            raise ValueError("its headings are not distinct names")
        headings = [_text(fields[0]) if start else str(number) for number, fields in self.rows]
        first_number = self.rows[0][0]
        rows: list[Row] = [
            (first_number, [fields[at] for _, fields in self.rows])
            for at in range(start, len(self.headings))
        ]
        return NamedRows(names, headings, rows, self.delimiter, is_transposed=True)


def read_grid(content: bytes, options: FileOptions, is_matrix: bool) -> Grid:
    """Return the file's table. `is_matrix` chooses among a workbook's sheets."""
    if not is_workbook(content):
        readings = delimited.readings(content, options.encoding)
        delimiter, rows = max(readings, key=lambda reading: _rows_of_numbers(reading[1]))
        try:
            return _grid(delimiter, rows)
        except ValueError as error:
            raise ValueError(f"{error}. {HOW_TO_EXPORT}" if delimiter == " " else error) from None
    tables = {}
    faults = []
    for name, rows in workbook.all_rows(content, options.sheet).items():
        try:
            tables[name] = _grid(None, rows)
        except ValueError as error:
            faults.append(f"in the sheet {name!r}, {error}")
    suited = [name for name in tables if tables[name].is_matrix == is_matrix]
    if len(suited) > 1:
        cure = "save it as a file of its own" if is_matrix else "choose it with `sheet`"
        raise ValueError(f"any of the sheets {listing(suited)} could be the one: {cure}")
    if faults and not suited:
        raise ValueError(faults[0])
    return tables[(suited or list(tables))[0]]


def _has_numbers(fields: Sequence[Any]) -> bool:
    """Return whether the row has a number beside its name, or one before it."""
    return len(fields) > 1 and any(map(is_number, fields))


def _rows_of_numbers(rows: list[Row]) -> int:
    """Return how many rows with numbers have the commonest width, or form a triangle."""
    widths = [len(fields) for _, fields in rows if _has_numbers(fields)]
    return len(widths) if _is_triangle(widths) else max(Counter(widths).values(), default=0)


def _is_triangle(widths: list[int]) -> bool:
    """Return whether rows of those widths are a name and then a matrix's lower triangle."""
    return len(widths) > 1 and widths == list(range(2, len(widths) + 2))


def _grid(delimiter: str | None, rows: list[Row]) -> Grid:
    """Return the table in those rows, without its titles, comments, margins or empty columns."""
    rows = [(number, fields) for number, fields in rows if filled(fields)]
    margin = min((_leading_blanks(fields) for _, fields in rows), default=0)
    rows = [(number, fields[margin:]) for number, fields in rows]
    rows = [row for row in rows if not is_marked(row[1]) or _has_numbers(row[1])]
    start = _header_position(rows)
    if not any(_has_numbers(fields) for _, fields in rows[start + 1 :]):
        raise ValueError(
            "it must have a row of headings, and below it a name and then numbers in each row"
        )
    (number, header), *records = rows[start:]
    headings = [_text(field) for field in header]
    if _is_triangle([len(fields) for _, fields in records]):
        width = len(records) + 1
        records = [(row, [*fields, *[""] * (width - len(fields))]) for row, fields in records]
    if _lacks_first_heading(len(headings), [fields for _, fields in records], delimiter):
        headings.insert(0, "")
    while len(headings) > 2 and not headings[-1] and not _has_words(records, len(headings) - 1):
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
    records = [(number, [fields[at] for at in kept]) for number, fields in records]
    return Grid([headings[at] for at in kept], records, delimiter)


def _has_words(records: list[Row], column: int) -> bool:
    """Return whether every row has text in that column, so that it could hold their names."""
    values = [fields[column] if column < len(fields) else "" for _, fields in records]
    return not any(is_number(value) or is_missing(value) for value in values)


def _header_position(rows: list[Row]) -> int:
    """Return the position of the row of headings, which may have titles above it."""
    # Titles have one field, and so has the header of one column, if the names have no heading.
    start = next((k for k, (_, fields) in enumerate(rows) if filled(fields[1:])), len(rows))
    if 0 < start < len(rows) and filled(rows[start][1]) == 2 and is_number(rows[start][1][1]):
        return start - 1
    # A title may also stand over the columns. Then the next row has words where numbers would be.
    while start + 1 < len(rows) and not _has_numbers(below := rows[start + 1][1]):
        if all(map(is_missing, below[1:])) or filled(below) < filled(rows[start][1]):
            break
        start += 1
    return start


def _lacks_first_heading(headings: int, rows: list[Sequence[Any]], delimiter: str | None) -> bool:
    """Return whether the names have no heading, as in R's write.table.

    A spare delimiter or a decimal comma also widens every row, so those are ruled out.
    """
    may_be_split = delimiter == "," and not any("." in text for row in rows for text in row[1:])
    is_wider = all(len(row) == headings + 1 for row in rows)
    return is_wider and any(filled(row[-1:]) for row in rows) and not may_be_split


def _leading_blanks(fields: Sequence[Any]) -> int:
    return next(at for at, field in enumerate(fields) if not is_blank(field))


def _text(field: Any) -> str:
    return tidy(str(unmerged(field)))
