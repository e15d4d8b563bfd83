"""Data in memory: a mapping of columns, a structured array, or a data frame through narwhals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .table import Column, Table, check_rows, count_found, find_columns


def read(data: Any, wanted: Sequence[Any]) -> Table:
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not isinstance(data, Mapping):
        return _from_frame(data, wanted)
    keys = list(data)
    chosen = {keys[position]: data[keys[position]] for position in find_columns(keys, wanted)}
    columns = [_column(str(name), values) for name, values in chosen.items()]
    if len({len(column.values) for column in columns}) > 1:
        lengths = ", ".join(f"{column.name!r} has {len(column.values)}" for column in columns)
        raise ValueError(f"the columns must have the same length, but {lengths}")
    indexes = [v.index for v in chosen.values() if hasattr(getattr(v, "index", None), "equals")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError("the columns have different indexes: put them in one data frame")
    return Table(columns)


def _from_frame(data: Any, wanted: Sequence[Any]) -> Table:
    import narwhals.stable.v1 as nw

    if nw.dependencies.is_pandas_dataframe(data):
        if count_found(list(data.columns), wanted) < len(wanted) and any(data.index.names):
            data = data.reset_index(allow_duplicates=True)
        data = data.iloc[:, find_columns(list(data.columns), wanted)].rename(columns=str)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame: collect it first")
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(
            f"data must be a path, a mapping of columns or a data frame, not {_checks.brief(data)}"
        )
    names = [frame.columns[position] for position in find_columns(frame.columns, wanted)]
    columns = [_from_series(name, frame.get_column(name)) for name in names]
    return Table(columns, backend=frame.implementation.name.lower())


def _column(name: str, values: Any) -> Column:
    if isinstance(values, (str, bytes, Mapping, set)) or not hasattr(values, "__len__"):
        raise TypeError(f"the column {name!r} must be a sequence, not {_checks.brief(values)}")
    if getattr(values, "ndim", 1) != 1:
        raise ValueError(f"the column {name!r} must be one-dimensional")
    check_rows(len(values))
    if type(values) is np.ndarray and values.dtype.kind in "fiu":
        return Column(name, values)
    if isinstance(values, np.ndarray):
        return Column(name, values.tolist())  # which makes a masked value None
    if isinstance(values, Sequence):
        return Column(name, list(values))

    import narwhals.stable.v1 as nw

    if type(values).__module__.startswith("pandas") and not hasattr(values, "iloc"):
        import pandas

        values = pandas.Series(values)
    series = nw.from_native(values, series_only=True, pass_through=True)
    if isinstance(series, nw.Series):
        return _from_series(name, series)
    return Column(name, values.to_pylist() if hasattr(values, "to_pylist") else list(values))


def _from_series(name: str, series: Any) -> Column:
    check_rows(len(series))
    values = series.to_list()
    for index in np.flatnonzero(series.is_null().to_numpy()):
        values[index] = None
    return Column(name, values, _categories(series.to_native()))


def _categories(native: Any) -> list[Any] | None:
    """A categorical's levels in its own order, which narwhals does not report for all of them."""
    if hasattr(native, "chunks"):  # PyArrow
        parts = [chunk.dictionary for chunk in native.chunks if hasattr(chunk, "dictionary")]
        return list(dict.fromkeys(level for part in parts for level in part.to_pylist())) or None
    # A Polars Categorical has no order of its own; an Enum has.
    is_ordered = type(native.dtype).__name__ in ("CategoricalDtype", "Enum")
    return list(native.dtype.categories) if is_ordered else None
