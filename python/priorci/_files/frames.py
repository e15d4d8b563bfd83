"""Data in memory: a mapping of columns, a structured array, or a data frame through narwhals."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._design.terms import names_in
from .._runtime import short_slices
from .._spelling import fold, is_number
from .rows import refuse_unheaded_replicates
from .summary_rows import summary_tags
from .table import Coder, ColumnNames, Labels, Measures, Table, check_rows

_UNNAMED = re.compile(r"Unnamed: \d+|__UNNAMED__\d+")  # what pandas and Polars call a blank heading
_MOST_SEARCHED = 100_000  # rows; summary rows are typed by hand, into short tables


def read(data: Any, wanted: ColumnNames) -> Table:
    """Return the wanted columns of a mapping, a structured array or a data frame.

    The levels of a pandas index count as columns if they are needed.
    """
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _table([str(key) for key in data], list(data.values()), wanted)

    _checks.refuse_lazy(data, "data")
    if _library(data) == "pyarrow":
        data = _arrow_table(data)
    import narwhals.stable.v1 as nw

    if nw.dependencies.is_pandas_dataframe(data):
        names = _pandas_names(data, wanted)
        index = data.index
        if any(data.index.names) and wanted.count_found(names) < len(wanted.names):
            data = data.reset_index(allow_duplicates=True)
            names = _pandas_names(data, wanted)
        columns = [*(column for _, column in data.items()), data.index]
        return dataclasses.replace(_table([*names, ""], columns, wanted, "pandas"), index=index)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame: collect it first")
    if not isinstance(frame, nw.DataFrame) or nw.get_level(frame) != "full":
        raise TypeError(
            f"data must be a path, a mapping of columns or a data frame, not {_checks.brief(data)}"
        )
    series = [frame.get_column(name).to_native() for name in frame.columns]
    return _table(frame.columns, series, wanted, frame.implementation.name.lower())


def read_parquet(content: bytes, wanted: ColumnNames) -> Table:
    """Return the wanted columns of a Parquet file."""
    arrow, parquet = (
        _checks.optional_module(name, "reading a Parquet file", "pyarrow", "parquet")
        for name in ("pyarrow", "pyarrow.parquet")
    )
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        check_rows(file.metadata.num_rows)
        frame = file.read()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet file is damaged ({error})") from None
    return dataclasses.replace(read(frame, wanted), backend=None)  # The user chose no library.


def _arrow_table(data: Any) -> Any:
    """Return Arrow's stream, batch or table as a table whose every column can be indexed."""
    import pyarrow

    if hasattr(data, "read_all"):
        data = data.read_all()
    if isinstance(data, pyarrow.RecordBatch):
        data = pyarrow.Table.from_batches([data])
    if not isinstance(data, pyarrow.Table):
        return data
    return pyarrow.table(list(map(_without_views, data.columns)), data.column_names)


def _without_views(column: Any) -> Any:
    """Return Arrow's column without views of text, which most of its functions refuse."""
    import pyarrow

    if pyarrow.types.is_dictionary(column.type) and str(column.type.value_type) == "string_view":
        return column.cast(pyarrow.dictionary(pyarrow.int32(), pyarrow.large_string()))
    return column.cast(pyarrow.large_string()) if str(column.type) == "string_view" else column


def _pandas_names(frame: Any, wanted: ColumnNames) -> list[str]:
    """Return a name for each column.

    In a MultiIndex that is its tuple, its parts joined, or one part.
    """
    asked = {fold(part) for name in wanted.names for part in (name, *names_in(name))}

    def name_of(key: Any) -> str:
        if not isinstance(key, tuple):
            return str(key)
        parts = [str(part) for part in key if part != "" and not _UNNAMED.match(str(part))]
        names = [str(key), *(joint.join(parts) for joint in " _."), *reversed(parts)]
        return next((name for name in names if fold(name) in asked), names[1])

    return [name_of(key) for key in frame.columns]


def _table(
    names: list[str], data: Sequence[Any], wanted: ColumnNames, backend: str | None = None
) -> Table:
    """Return the wanted columns, and look in the others for marks of summaries."""
    selection = wanted.select(names)
    chosen = {names[at]: data[at] for at in (*selection.measured, *selection.labelled)}
    count = _checked_length(chosen)
    table = selection.table(
        lambda at: _measures(names[at], data[at]),
        lambda at: dataclasses.replace(_labels_of(names[at], data[at]), source=data[at]),
    )
    table.backend = backend
    table.index = next(
        (i for v in chosen.values() if hasattr(i := getattr(v, "index", 0), "equals")), None
    )
    for at in selection.others(len(names)):
        if (
            at - 1 in selection.responses
            and _UNNAMED.fullmatch(names[at])
            and _holds_numbers(data[at])
        ):
            refuse_unheaded_replicates(names[at - 1])
        if wanted.keeps_others:
            table.others[names[at]] = functools.partial(_objects, data[at])
        if count <= _MOST_SEARCHED:
            table.tags |= summary_tags(_texts(data[at], count))
    return table


def _checked_length(chosen: dict[str, Any]) -> int:
    """Return the number of rows, once the columns are shown to be flat and alike."""
    for name, values in chosen.items():
        if isinstance(values, (str, bytes, Mapping, set)) or not hasattr(values, "__len__"):
            raise TypeError(f"the column {name!r} must be a sequence, not {_checks.brief(values)}")
        if getattr(values, "ndim", 1) != 1:
            raise ValueError(f"the column {name!r} must be one-dimensional")
    lengths = {len(values) for values in chosen.values()}
    if len(lengths) > 1:
        each = ", ".join(f"{name!r} has {len(values)}" for name, values in chosen.items())
        raise ValueError(f"the columns must have the same length, but {each}")
    indexes = [v.index for v in chosen.values() if hasattr(getattr(v, "index", None), "equals")]
    if not all(_labels.are_equal(index, indexes[0]) for index in indexes):
        raise ValueError("the columns have different indexes: put them in one data frame")
    check_rows(max(lengths))
    return max(lengths)


def _measures(name: str, values: Any) -> Measures:
    """Return a column of measurements, without a copy if it is already an array of doubles."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return Measures(name, [np.ma.filled(values.astype(float, copy=False), np.nan)])
    series = _series(values)
    if series is not None and (series.dtype.is_float() or series.dtype.is_integer()):
        if _library(values) == "pandas":
            return Measures(name, [series.to_native().to_numpy(float, na_value=np.nan)])
        if _library(values) == "polars":  # NumPy has no type for its widest integers
            return Measures(name, [series.to_native().cast(float).to_numpy()])
        return Measures(name, [series.to_numpy()])
    column = Measures(name)
    objects = _objects(values)
    for part in short_slices(len(objects)):
        column.add(objects[part])
    return column


def _labels_of(name: str, values: Any) -> Labels:
    """Return a column of labels as codes, with a categorical's own order if it has one."""
    series = _series(values)
    native = values if series is None else series.to_native()
    # Each library widens these, and 0.1 would become 0.10000000149.
    is_single = series is not None and str(series.dtype) == "Float32"
    try:
        coded = _coded(native)
    except (TypeError, ValueError, NotImplementedError):  # a type that the library cannot code
        coded = None
    if coded is not None:
        distinct, codes = coded
        if is_single:
            distinct = [np.float32(np.nan if value is None else value) for value in distinct]
        order = _categories(native)
        is_marked = getattr(getattr(native, "dtype", None), "ordered", True)  # only pandas tells
        is_ordered = bool(order) and (is_marked or order != sorted(order or (), key=str))
        return Labels(name, distinct, codes, order, is_ordered)
    coder = Coder(name)
    objects = _objects(values)
    for part in short_slices(len(objects)):
        coder.add(objects[part])
    return coder.labels()


def _texts(values: Any, count: int) -> Sequence[Any]:
    """Return the values of a column that was not asked for if they may be text, or else nothing."""
    if isinstance(values, (list, tuple)):
        return values if len(values) == count else []
    kind = str(getattr(values, "dtype", None) or getattr(values, "type", "")).lower()
    is_text = any(word in kind for word in ("obj", "str", "cat", "dict", "enum", "<u"))
    return _objects(values) if is_text and np.shape(values) == (count,) else []


def _holds_numbers(values: Any) -> bool:
    return any(map(is_number, _objects(values[:200])))


def _library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def _series(values: Any) -> Any:
    """Return the column as a narwhals series, or None if it is not a library's series."""
    if isinstance(values, (np.ndarray, Sequence)):
        return None

    import narwhals.stable.v1 as nw

    if _library(values) == "pandas" and not hasattr(values, "iloc"):
        import pandas

        values = pandas.Series(values)
    elif _library(values) == "pyarrow" and not hasattr(values, "chunks"):
        import pyarrow

        values = _without_views(pyarrow.chunked_array([values]))
    series = nw.from_native(values, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _objects(values: Any) -> list[Any]:
    """Return the column as a list of Python objects, with None where a value is missing."""
    if isinstance(values, np.ndarray):
        return list(values if values.dtype.kind in "mM" else values.tolist())
    if (series := _series(values)) is None:
        return list(values)
    objects: list[Any] = series.to_list()
    for index in np.flatnonzero(series.is_null().to_numpy()):
        objects[index] = None
    return objects


def _coded(values: Any) -> tuple[list[Any], Any] | None:
    """Return the distinct values and each row's code, or None if the library cannot.

    narwhals has no such operation, so each library's own is used.
    """
    if type(values) is np.ndarray and values.dtype.kind in "biufmM":
        distinct = np.unique(values)
        return list(distinct), np.searchsorted(distinct, values)
    if _library(values) == "pandas":
        codes, distinct = values.factorize()
        return [*distinct.tolist(), None], codes if codes.min() >= 0 else codes % (
            len(distinct) + 1
        )
    if _library(values) == "pyarrow":
        coded = values.combine_chunks().dictionary_encode()
        codes = coded.indices.cast("int32").fill_null(len(coded.dictionary)).to_numpy()
        return [*coded.dictionary.to_pylist(), None], codes
    if _library(values) == "polars" and not (values.dtype.is_nested() or values.dtype == object):
        first = values.arg_unique()
        codes = values.replace_strict(values[first], range(len(first))) if len(first) > 1 else None
        return None if codes is None else (values[first].to_list(), codes.to_numpy())
    return None


def _categories(native: Any) -> list[Any] | None:
    """Return a categorical's levels in its own order, or None."""
    if hasattr(native, "chunks"):  # PyArrow
        parts = [chunk.dictionary for chunk in native.chunks if hasattr(chunk, "dictionary")]
        return list(dict.fromkeys(level for part in parts for level in part.to_pylist())) or None
    # A Polars Categorical has no order of its own; an Enum has.
    is_ordered = type(native.dtype).__name__ in ("CategoricalDtype", "Enum")
    return list(native.dtype.categories) if is_ordered else None
