"""From a file, a mapping or a data frame to the columns that were named. It knows no statistics."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from . import table
from .table import ColumnNames, Table

NO_SHEETS = "sheet applies only to workbooks, and this is a text file"
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class FileOptions(NamedTuple):
    """The options that settle a file which could be read in more than one way."""

    sheet: Any = None
    decimal: Any = None
    encoding: Any = None


def read_table(data: Any, wanted: ColumnNames, options: FileOptions) -> Table:
    """Return the wanted columns of a path, an open file, a mapping or a data frame.

    Each reader is imported only when it is needed.
    """
    sheet, _, encoding = options
    if not (isinstance(data, (str, os.PathLike)) or _is_open_file(data)):
        from . import frames

        if sheet is not None or encoding is not None:
            raise ValueError("sheet and encoding apply only to files")
        return frames.read(data, wanted)

    content = content_of(data)
    if isinstance(content, str):
        content = content.encode(errors="replace")
        encoding = "utf-8"
    if is_workbook(content):
        from . import workbook

        return workbook.read(content, wanted, sheet)
    if sheet is not None:
        raise ValueError(NO_SHEETS)
    from . import delimited

    return delimited.read(content, wanted, encoding)


def content_of(source: Any) -> Any:
    """Return all that a path or an open file holds."""
    if _is_open_file(source):
        return _read_all(source)
    with open(source, "rb") as file:
        _check_size(os.fstat(file.fileno()).st_size)
        return _read_all(file)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_SIGNATURES)


def _is_open_file(data: Any) -> bool:
    """Return whether the object has a `read` method. In a frame, "read" could be a column."""
    return callable(getattr(data, "read", None))


def _read_all(file: Any) -> Any:
    parts = [file.read(1 << 22)]
    size = 0
    while parts[-1]:
        size += len(parts[-1])
        _check_size(size)
        parts.append(file.read(1 << 22))
    return parts[0][:0].join(parts)


def _check_size(size: int) -> None:
    if size > table.MOST_BYTES:
        raise ValueError(f"the file is over {table.MOST_BYTES / 1e6:g} MB, which is the limit")
