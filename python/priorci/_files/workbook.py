"""Choosing a workbook's sheet and reading its cells, through python-calamine."""

from __future__ import annotations

import contextlib
import functools
import io
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .._phrases import listing
from .._runtime import interruptibly, warn
from .._spelling import fold
from .rows import HEADER_ROWS, Collector, Row, find_header
from .sheet_marks import (
    Extent,
    Marks,
    check_unpacked,
    ods_marks,
    sheet_path,
    xls_marks,
    xlsx_extent,
    xlsx_marks,
)
from .table import ColumnNames, Merged, Table, some_rows

_QUICK_BYTES = 50_000
_LEAST_XLS_CELL = 6  # bytes, so a file's size bounds its filled cells


@dataclass(frozen=True)
class _Sheet:
    rows: list[list[Any]]  # from cell A1
    marks: Marks

    def records(self, start: int, stop: int | None = None) -> Iterator[Row]:
        """Yield those rows with their numbers, counting from 1."""
        for i in range(len(self.rows))[start:stop]:
            yield i + 1, [_whole(value) for value in self.rows[i]]


def read(content: bytes, wanted: ColumnNames, sheet: Any, hidden_rows: str | None) -> Table:
    """Return the wanted columns of the named sheet, or of the one visible sheet with them all."""
    book = _Book(content)
    names = book.visible if sheet is None else [book.name_of(sheet)]
    faults = {name: fault for name in names if (fault := book.size_fault(name))}
    sheets = {
        name: cells for name in names if name not in faults and (cells := book.sheet(name)).rows
    }
    headers = {
        name: find_header(list(cells.records(0, HEADER_ROWS)), wanted)
        for name, cells in sheets.items()
    }
    complete = [name for name in headers if headers[name][0].names == len(wanted.names)]
    for name, fault in faults.items():
        if not complete:
            raise ValueError(f"the sheet {name!r} {fault}")
        warn(f"the sheet {name!r} was not read: it {fault}")
    if not sheets:
        raise ValueError(f"the {'workbook' if sheet is None else 'sheet'} is empty{book.hint}")
    if len(complete) > 1:
        raise ValueError(
            f"the sheets {listing(complete)} all have these columns: choose one with `sheet`"
        )
    name = max(headers, key=lambda each: headers[each][0])
    try:
        return _collect(sheets[name], headers[name][1], wanted, hidden_rows)
    except ValueError as error:
        raise ValueError(f"in the sheet {name!r}, {error}{'' if complete else book.hint}") from None


def all_rows(content: bytes, sheet: Any) -> dict[str, list[Row]]:
    """Return the rows of the named sheet, or of each visible sheet that is not empty, by name."""
    book = _Book(content)
    sheets = {}
    for name in book.visible if sheet is None else [book.name_of(sheet)]:
        if fault := book.size_fault(name):
            raise ValueError(f"the sheet {name!r} {fault}")
        if (cells := book.sheet(name)).rows:
            _refuse_uncalculated(row for row, _ in cells.marks.uncalculated)
            sheets[name] = list(cells.records(0))
    if not sheets:
        raise ValueError(f"the {'workbook' if sheet is None else 'sheet'} is empty{book.hint}")
    return sheets


def _refuse_uncalculated(rows: Iterator[int]) -> None:
    if (row := next(rows, None)) is not None:
        raise ValueError(
            f"row {row + 1} holds a formula that has never been calculated: open the workbook "
            "in a spreadsheet program, recalculate it and save it first"
        )


def _collect(sheet: _Sheet, start: int, wanted: ColumnNames, hidden_rows: str | None) -> Table:
    """Return the table under the header at row `start`.

    Rows of it that are hidden are refused, unless `hidden_rows` says what to do with them.
    """
    is_hidden = np.zeros(len(sheet.rows) + 1, bool)  # By the rows' numbers, which start at 1.
    for rows in sheet.marks.hidden_rows:
        is_hidden[rows.start + 1 : rows.stop + 1] = True
    is_read = ~is_hidden if hidden_rows == "skip" else np.ones_like(is_hidden)
    (_, headings), *first = sheet.records(start, start + HEADER_ROWS)
    collector = Collector(headings, wanted, [row for row in first if is_read[row[0]]])
    used = {*collector.selection.measured, *collector.selection.labelled}
    _refuse_uncalculated(
        row
        for row, at in sheet.marks.uncalculated
        if row > start and at in used and is_read[row + 1 : row + 2].all()
    )
    collector.take_all(row for row in sheet.records(start + 1) if is_read[row[0]])
    table = collector.table()
    assert table.rows is not None
    if hidden_rows is None and (hidden := table.rows[is_hidden[table.rows]].tolist()):
        raise ValueError(
            f"{some_rows(hidden)} hidden or filtered out, so it is not clear what is to be "
            'analysed: give `hidden_rows` as "use" or "skip"'
        )
    return table


class _Book:
    def __init__(self, content: bytes) -> None:
        """Open the workbook, once it is shown not to be too large to unpack."""
        self._calamine = _checks.optional_module(
            "python_calamine", "reading a workbook", "python-calamine", "excel"
        )
        self._content = content
        with _as_damage():
            self._archive = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        if self._archive is not None:
            check_unpacked(self._archive)
        self._parts = self._archive.namelist() if self._archive else []
        with _as_damage():
            is_ods = self._archive is not None and "content.xml" in self._parts
            self._ods = ods_marks(self._archive) if self._archive and is_ods else {}
        for name, marks in self._ods.items():  # opening an ods file lays out all its sheets
            if fault := marks.extent.fault():
                raise ValueError(f"the sheet {name!r} {fault}")
        with _as_damage():
            self._book = self._open(content)
        shown = self._calamine.SheetVisibleEnum.Visible
        self.visible = [
            sheet.name for sheet in self._book.sheets_metadata if sheet.visible == shown
        ]
        hidden = [name for name in self._book.sheet_names if name not in self.visible]
        self.hint = (
            f". A hidden sheet is read only by its name: {listing(hidden)}" if hidden else ""
        )

    def name_of(self, sheet: Any) -> str:
        """Return the name of the sheet that the user gave, by name or by number."""
        names: list[str] = self._book.sheet_names
        for spell in (str, fold) if isinstance(sheet, str) else ():
            for name in names:
                if spell(name) == spell(sheet):
                    return name
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(self.visible):
            return str(self.visible[int(sheet) - 1])
        raise ValueError(
            f"there is no sheet {sheet!r}; the sheets, numbered from 1, are "
            f"{listing(self.visible)}{self.hint}"
        )

    def size_fault(self, name: str) -> str | None:
        """Return why that sheet is too large to read, or None if it is not."""
        with _as_damage():
            if self._archive is None:
                row, column = self._cells(name).end or (0, 0)
                return Extent(row + 1, column + 1, len(self._content) // _LEAST_XLS_CELL).fault()
            if "xl/workbook.xml" in self._parts:
                return xlsx_extent(self._archive, sheet_path(self._archive, name)).fault()
        return None

    def sheet(self, name: str) -> _Sheet:
        """Return a sheet's cells, with its merged cells filled in, and its marks."""
        with _as_damage():
            cells = self._cells(name)
            if cells.end is None:
                return _Sheet([], Marks())
            marks = self._marks(name)
            # The rows are taken one at a time, so that Ctrl-C is answered.
            rows = [[""] * (cells.end[1] + 1 - len(row)) + row for row in cells.iter_rows()]
            _merge(rows, marks.merged if self._ods else cells.merged_cell_ranges)
        return _Sheet(rows, marks)

    def _cells(self, name: str) -> Any:
        # The library does not read the merged cells of an ods file, so its marks have those.
        load = functools.partial(self._book.get_sheet_by_name, load_merged_cells=not self._ods)
        return self._parse(load, name)

    def _marks(self, name: str) -> Marks:
        if self._archive is None:
            return xls_marks(self._content, self._book.sheet_names.index(name))
        if "xl/workbook.xml" in self._parts:
            return xlsx_marks(self._archive, name)
        return self._ods.get(name, Marks())

    def _open(self, content: bytes) -> Any:
        return self._parse(self._calamine.CalamineWorkbook.from_filelike, io.BytesIO(content))

    def _parse(self, function: Callable[[Any], Any], argument: Any) -> Any:
        work = functools.partial(function, argument)
        return interruptibly(work, is_long=len(self._content) > _QUICK_BYTES, daemon=True)


def _merge(rows: list[list[Any]], ranges: Any) -> None:
    """Put a `Merged` value in each cell of those ranges but the first."""
    for (top, left), (bottom, right) in ranges:
        for i, row in enumerate(rows[top : bottom + 1]):
            for j in range(left + (i == 0), min(right + 1, len(row))):
                row[j] = Merged(_whole(rows[top][left]), is_beside=j > left)


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    """Turn any failure of the reader within this into a refusal of the file."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, Warning):  # None is the file's fault.
        raise
    except BaseException as error:  # a panic in the reader is not an Exception
        raise ValueError(
            f"the file is damaged, protected by a password, or not a workbook ({error})"
        ) from None


def _whole(value: Any) -> Any:
    """Return a whole float as an int.

    A sheet stores 400 as 400.0, which is not how the level was typed.
    """
    return (
        int(value) if type(value) is float and value.is_integer() and abs(value) < 1e15 else value
    )
