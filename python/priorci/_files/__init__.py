"""From a file, a mapping or a data frame to the columns that were named. It knows no statistics."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from .. import _checks
from .._spelling import is_numeric
from . import table
from .table import ColumnNames, Table

NO_SHEETS = "sheet applies only to workbooks, and this file is not one"
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET_SIGNATURE = b"PAR1"


@dataclass(frozen=True)
class FileOptions:
    """The options that settle data which could be read in more than one way."""

    sheet: Any = None
    decimal: Any = None
    encoding: Any = None
    missing: Any = None  # Values that stand for a missing one. None if the user has not said.
    hidden_rows: Any = None

    def __post_init__(self) -> None:
        """Check the options that no reader checks, and make `missing` a tuple."""
        if self.hidden_rows not in (None, "use", "skip"):
            raise ValueError(
                f'hidden_rows must be "use" or "skip", not {_checks.brief(self.hidden_rows)}'
            )
        if self.missing is None:
            return
        values = tuple(self.missing) if _checks.is_list(self.missing) else (self.missing,)
        if not all(isinstance(value, str) or is_numeric(value) for value in values):
            raise TypeError(
                "missing must list the numbers or words that stand for a missing value, as "
                f"[-999] does, not {_checks.brief(self.missing)}"
            )
        object.__setattr__(self, "missing", values)

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> FileOptions:
        """Return the options that are among a call's keywords."""
        return cls(**{option.name: keywords.get(option.name) for option in fields(cls)})


def read_table(data: Any, wanted: ColumnNames, options: FileOptions) -> Table:
    """Return the wanted columns of a path, an open file, a mapping or a data frame.

    Each reader is imported only when it is needed.
    """
    sheet = options.sheet
    encoding = options.encoding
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

        return workbook.read(content, wanted, sheet, options.hidden_rows)
    if sheet is not None:
        raise ValueError(NO_SHEETS)
    if content.startswith(_PARQUET_SIGNATURE) and content.endswith(_PARQUET_SIGNATURE):
        from . import frames

        return frames.read_parquet(content, wanted)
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
