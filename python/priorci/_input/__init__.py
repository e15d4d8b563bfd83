"""From a file, a mapping or a data frame to the columns that were named. No statistics."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

from . import table
from .table import ColumnNames, Table

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class FileOptions(NamedTuple):
    """What settles a file that could be read in more than one way."""

    sheet: Any = None
    decimal: Any = None
    encoding: Any = None


def read_table(data: Any, wanted: ColumnNames, options: FileOptions) -> Table:
    """Each reader is loaded only when it is needed."""
    sheet, _, encoding = options
    if isinstance(data, (str, os.PathLike)):
        with open(data, "rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            content = _read_all(file)
    elif _is_open_file(data):
        content = _read_all(data)
    else:
        from . import frames

        if sheet is not None or encoding is not None:
            raise ValueError("sheet and encoding apply only to files")
        return frames.read(data, wanted)

    if isinstance(content, str):
        content, encoding = content.encode(errors="replace"), "utf-8"
    if content.startswith(_WORKBOOK_SIGNATURES):
        from . import workbook

        return workbook.read(content, wanted, sheet)
    if sheet is not None:
        raise ValueError("sheet applies only to workbooks, and this is a text file")
    from . import delimited

    return delimited.read(content, wanted, encoding)


def _is_open_file(data: Any) -> bool:
    """NamedTemporaryFile gets `read` from the file that it wraps. A frame's "read" is a column."""
    return callable(getattr(data, "read", None))


def _read_all(file: Any) -> Any:
    parts, size = [file.read(1 << 22)], 0
    while parts[-1]:
        size += len(parts[-1])
        _check_size(size)
        parts.append(file.read(1 << 22))
    return parts[0][:0].join(parts)


def _check_size(size: int) -> None:
    if size > table.MOST_BYTES:
        raise ValueError(f"the file is over {table.MOST_BYTES / 1e6:g} MB, which is the limit")
