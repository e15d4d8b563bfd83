"""Turning arguments into numbers and arrays, with messages that name the argument."""

from __future__ import annotations

import decimal
import importlib
import math
import numbers
from collections.abc import Sized
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _interruptible

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
_T = TypeVar("_T")
_FLOAT = np.dtype(np.float64)


def real(value: Any, name: str) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not _is_real(value):
        raise TypeError(f"{name} must be a number, not {brief(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large") from None
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not NaN")
    return number


def finite(value: Any, name: str) -> float:
    number = real(value, name)
    if math.isinf(number):
        raise ValueError(f"{name} must be finite, not {number}")
    return number


def positive(value: Any, name: str) -> float:
    number = finite(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def whole(value: Any, name: str, lowest: int, highest: int) -> int:
    number = real(value, name)
    if not (lowest <= number <= highest and number.is_integer()):
        raise ValueError(
            f"{name} must be a whole number from {lowest} to {highest:,}, not {number:.15g}"
        )
    return int(number)


def floats(values: Any, name: str) -> Array:
    """A C-ordered array of doubles, which is `values` itself if it already is one."""
    if type(values) is np.ndarray and values.dtype is _FLOAT and values.flags.carray:
        return values
    array = rectangular(values, name)
    if type(values) is list and array.dtype is _FLOAT and array.flags.carray:
        return array
    if array.dtype.kind == "O" and any(map(_is_na, array.flat)):
        array = np.where(np.vectorize(_is_na, otypes=[bool])(array), np.nan, array)
    if array.dtype.kind not in "fiu" and not _holds_numbers(array):
        raise TypeError(f"{name} must hold real numbers, not {brief(values)}")
    if type(array) is not np.ndarray and hasattr(array, "mask"):
        array = np.ma.filled(array.astype(_FLOAT), np.nan)
    result = _interruptible.call(
        lambda: np.asarray(array, dtype=_FLOAT, order="C"), is_long=array.size > 10_000_000
    )
    return result if result.flags.aligned else result.copy()


def rectangular(values: Any, name: str) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    return array


def _is_real(value: Any) -> bool:
    """NumPy registers a duration as an integer."""
    is_number = isinstance(value, (numbers.Real, decimal.Decimal))
    return is_number and not isinstance(value, np.timedelta64)


def _is_na(value: Any) -> bool:
    """pandas' missing value."""
    return type(value).__name__ == "NAType"


def _holds_numbers(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "O" and all(map(_is_real, array.flat))


def vector(values: Any, name: str, most: int) -> Array:
    """A short list of finite numbers."""
    if isinstance(values, Sized) and getattr(values, "ndim", 1) > 0 and len(values) > most:
        raise ValueError(f"{name} may have at most {most:,} values, not {len(values):,}")
    array = floats(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers, not of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)][0]}")
    return array


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, (str, bytes))


def instance(value: Any, kind: type[_T], name: str) -> _T:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a priorci.{kind.__name__}, not {brief(value)}")
    return value


def read_only(values: Any) -> Array:
    array = np.array(values, dtype=_FLOAT)
    array.flags.writeable = False
    return array


def unboxed(values: Array) -> Any:
    return values if values.ndim else float(values)


def brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else text.splitlines()[0][:57] + "..."


def optional_module(name: str, purpose: str, package: str, extra: str | None = None) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        hint = f' (the "{extra}" extra, priorci[{extra}])' if extra else ""
        raise ImportError(f"{purpose} needs {package}{hint}: pip install {package}") from error
