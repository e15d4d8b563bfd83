"""xlsx, xls and ods workbooks, through python-calamine."""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .. import _checks, _interruptible
from . import grid
from .spelling import fold
from .table import Merged, Table, listing
from .workbook_size import MOST_CELLS, MOST_UNPACKED_BYTES, is_too_large

_QUICK_BYTES = 50_000


def read(content: bytes, wanted: Sequence[Any], sheet: Any) -> Table:
    calamine = _checks.optional_module(
        "python_calamine", "reading a workbook", "python-calamine", "excel"
    )
    with _as_damage():
        too_large = content.startswith(b"PK") and is_too_large(content)
    if too_large:
        raise ValueError(
            f"the workbook is over the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB unpacked or "
            f"{MOST_CELLS:,} cells in a sheet's used area: copy the data to a new one, or to CSV"
        )

    def parse(function: Callable[[Any], Any], argument: Any) -> Any:
        work = functools.partial(function, argument)
        return _interruptible.call(work, is_long=len(content) > _QUICK_BYTES, daemon=True)

    with _as_damage():
        book = parse(calamine.CalamineWorkbook.from_filelike, io.BytesIO(content))
    names = book.sheet_names if sheet is None else [_sheet_name(book.sheet_names, sheet)]
    with _as_damage():
        sheets = {name: _rows(parse(book.get_sheet_by_name, name)) for name in names}
    sheets = {name: rows for name, rows in sheets.items() if rows}
    if not sheets:
        raise ValueError("the workbook is empty" if sheet is None else "the sheet is empty")

    found = {name: grid.find_header(_head(rows), wanted) for name, rows in sheets.items()}
    complete = [name for name in found if found[name][0][0] == len(wanted)]
    if len(complete) > 1:
        raise ValueError(
            f"the sheets {listing(complete)} all have these columns: "
            "choose one with sheet (--sheet)"
        )
    name = max(found, key=lambda each: found[each][0])
    rows, start = sheets[name], found[name][1]
    try:
        header = [_whole(value) for value in rows[start]]
        records = ((i + 1, [_whole(v) for v in rows[i]]) for i in range(start + 1, len(rows)))
        return grid.collect(header, records, wanted)
    except ValueError as error:
        raise ValueError(f"in the sheet {name!r}, {error}") from None


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the reader is not an Exception
        raise ValueError(
            f"the file is damaged, protected by a password, or not a workbook ({error})"
        ) from None


def _sheet_name(names: list[str], sheet: Any) -> str:
    if isinstance(sheet, str):
        for spell in (str, fold):
            for name in names:
                if spell(name) == spell(sheet):
                    return name
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise ValueError(
        f"there is no sheet {sheet!r}; the sheets, numbered from 1, are {listing(names)}"
    )


def _rows(sheet: Any) -> list[list[Any]]:
    """From cell A1. They are taken one at a time, so that Ctrl-C is answered."""
    if sheet.end is None:
        return []
    width = sheet.end[1] + 1
    rows = [[""] * (width - len(row)) + row for row in sheet.iter_rows()]
    # A level merged down the rows that it applies to.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = Merged(_whole(rows[top][left]))
    return rows


def _head(rows: list[list[Any]]) -> list[grid.Row]:
    return [(i, [_whole(value) for value in row]) for i, row in enumerate(rows[: grid.HEADER_ROWS])]


def _whole(value: Any) -> Any:
    """A sheet stores 400 as 400.0, which is not how the level was typed."""
    return (
        int(value) if type(value) is float and value.is_integer() and abs(value) < 1e15 else value
    )
