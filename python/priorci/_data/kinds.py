"""Whether a column holds text or numbers, which a formula must know in advance."""

from __future__ import annotations

import io
import warnings
from typing import Any

from .._files import FileOptions, content_of, read_table
from .._files.table import ColumnNames, unmerged
from .._spelling import is_missing, is_number


def rereadable(data: Any) -> Any:
    """Return the data, or for an open file a copy of it that can be rewound."""
    if not callable(getattr(data, "read", None)):
        return data
    content = content_of(data)
    return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)


def is_rereadable(data: Any) -> bool:
    """Return whether the data can be read again, and rewind them if they are an open file."""
    if not callable(getattr(data, "read", None)):
        return True
    if is_seekable := isinstance(data, io.IOBase) and data.seekable():
        data.seek(0)
    return is_seekable


def is_text(data: Any, factor: str, options: FileOptions) -> bool:
    """Return whether the column is categorical, or most of its values are not numbers."""
    wanted = ColumnNames(responses=[], factors=[factor], blocks=[], covariates=[], units=[])
    try:
        with warnings.catch_warnings(action="ignore"):  # The real reading will give them.
            (column,) = read_table(data, wanted, options).factors
    except ValueError:  # A plan's covariate may be still to come. Any other fault will recur.
        return False
    finally:
        if isinstance(data, io.IOBase):
            data.seek(0)
    values = [value for value in map(unmerged, column.distinct) if not is_missing(value)]
    return bool(column.order) or 2 * sum(map(is_number, values)) < len(values)
