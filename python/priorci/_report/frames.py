"""A result as a data frame."""

from __future__ import annotations

import importlib.util
from typing import Any

import numpy as np

from .. import _checks
from .._files.table import rows_of_column
from .columns import Picked, columns_of
from .tables import ResultTable

_BACKENDS = ("pandas", "polars", "pyarrow")


def to_frame(result: ResultTable, backend: str | None) -> Any:
    """Return the result as a data frame of that library, or by default of the data's own."""
    return frame_of(*columns_of(result), backend, result.origin.backend)


def frame_of(columns: dict[str, Any], count: int, backend: str | None, of_data: str | None) -> Any:
    """Return so many rows of those lists, arrays or `Picked`, by default in the data's library."""
    import narwhals.stable.v1 as nw

    if backend is None and of_data in _BACKENDS:
        backend = of_data
    elif backend is None:
        backend = next((name for name in _BACKENDS if importlib.util.find_spec(name)), "pandas")
    if backend not in _BACKENDS:
        raise ValueError(f"backend must be one of {', '.join(_BACKENDS)}, not {backend!r}")
    library = _checks.optional_module(backend, "a data frame", backend)

    def expanded(name: str, column: Any) -> Any:
        """Return the column whole. A typed one keeps what NumPy cannot, such as a time zone."""
        if not isinstance(column, Picked):
            return column
        values, rows, typed = column
        if rows is None and isinstance(values[0], (bool, float)):
            return np.full(count, values[0])
        rows = np.zeros(count, np.intp) if rows is None else rows
        if typed is not None and backend == of_data:
            return rows_of_column(typed, rows)
        if isinstance(values, np.ndarray) and values.dtype != object:
            return values[rows]
        return rows_of_column(
            nw.from_dict({name: list(values)}, backend=library)[name].to_native(), rows
        )

    columns = {name: expanded(name, each) for name, each in columns.items()}
    if backend == "pandas":
        # The columns are already copies, and joining them would take as long again.
        return library.DataFrame(columns, copy=False)
    return nw.from_dict(columns, backend=library).to_native()
