"""One column in memory as codes or as numbers, by its own library where that is quicker."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _interruptible
from .._text.spelled_numbers import is_number
from .table import Coder, Labels, Measures


def measures(name: str, values: Any) -> Measures:
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu":
        return Measures(name, [np.ma.filled(values.astype(float, copy=False), np.nan)])
    series = _series(values)
    if series is not None and (series.dtype.is_float() or series.dtype.is_integer()):
        if _library(values) == "pandas":
            return Measures(name, [series.to_native().to_numpy(float, na_value=np.nan)])
        if _library(values) == "polars":  # NumPy has no type for its widest integers
            return Measures(name, [series.to_native().cast(float).to_numpy()])
        return Measures(name, [series.to_numpy()])
    column, objects = Measures(name), _objects(values)
    for part in _interruptible.parts(len(objects)):
        column.add(objects[part])
    return column


def labels(name: str, values: Any) -> Labels:
    series = _series(values)
    native = values if series is None else series.to_native()
    # Each library widens these, and 0.1 would become 0.10000000149.
    is_single = series is not None and str(series.dtype) == "Float32"
    try:
        found = _coded(native)
    except (TypeError, ValueError, NotImplementedError):  # a type that the library cannot code
        found = None
    if found is not None:
        distinct, codes = found
        if is_single:
            distinct = [np.float32(np.nan if value is None else value) for value in distinct]
        return Labels(name, distinct, codes, _categories(native))
    coder, objects = Coder(name), _objects(values)
    for part in _interruptible.parts(len(objects)):
        coder.add(objects[part])
    return coder.labels()


def texts(values: Any, count: int) -> Sequence[Any]:
    """The values of a column that was not asked for, if they may be text. It may be anything."""
    if isinstance(values, (list, tuple)):
        return values if len(values) == count else []
    kind = str(getattr(values, "dtype", None) or getattr(values, "type", "")).lower()
    is_text = any(word in kind for word in ("obj", "str", "cat", "dict", "enum", "<u"))
    return _objects(values) if is_text and np.shape(values) == (count,) else []


def holds_numbers(values: Any) -> bool:
    return any(map(is_number, _objects(values[:200])))


def _library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def _series(values: Any) -> Any:
    """A narwhals series, or None."""
    if isinstance(values, (np.ndarray, Sequence)):
        return None

    import narwhals.stable.v1 as nw

    if _library(values) == "pandas" and not hasattr(values, "iloc"):
        import pandas

        values = pandas.Series(values)
    elif _library(values) == "pyarrow" and not hasattr(values, "chunks"):
        import pyarrow

        values = pyarrow.chunked_array([values])
    series = nw.from_native(values, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _objects(values: Any) -> list[Any]:
    """With None where the library says that a value is missing."""
    if isinstance(values, np.ndarray):
        return list(values if values.dtype.kind in "mM" else values.tolist())
    if (series := _series(values)) is None:
        return list(values)
    objects: list[Any] = series.to_list()
    for index in np.flatnonzero(series.is_null().to_numpy()):
        objects[index] = None
    return objects


def _coded(values: Any) -> tuple[list[Any], Any] | None:
    """The distinct values, and which each row has. narwhals has no such operation."""
    if type(values) is np.ndarray and values.dtype.kind in "biufmM":
        found = np.unique(values)
        return list(found), np.searchsorted(found, values)
    if _library(values) == "pandas":
        codes, found = values.factorize()
        return [*found.tolist(), None], codes if codes.min() >= 0 else codes % (len(found) + 1)
    if _library(values) == "pyarrow":
        coded = values.combine_chunks().dictionary_encode()
        codes = coded.indices.cast("int32").fill_null(len(coded.dictionary)).to_numpy()
        return [*coded.dictionary.to_pylist(), None], codes
    if _library(values) == "polars" and not (values.dtype.is_nested() or values.dtype.is_object()):
        first = values.arg_unique()
        codes = values.replace_strict(values[first], range(len(first))) if len(first) > 1 else None
        return None if codes is None else (values[first].to_list(), codes.to_numpy())
    return None


def _categories(native: Any) -> list[Any] | None:
    """A categorical's levels in its own order, which narwhals does not report for all of them."""
    if hasattr(native, "chunks"):  # PyArrow
        parts = [chunk.dictionary for chunk in native.chunks if hasattr(chunk, "dictionary")]
        return list(dict.fromkeys(level for part in parts for level in part.to_pylist())) or None
    # A Polars Categorical has no order of its own; an Enum has.
    is_ordered = type(native.dtype).__name__ in ("CategoricalDtype", "Enum")
    return list(native.dtype.categories) if is_ordered else None
