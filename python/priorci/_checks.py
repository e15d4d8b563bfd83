"""Turning arguments into numbers, arrays and names, with messages that name the argument."""

from __future__ import annotations

import decimal
import importlib
import math
import numbers
from collections.abc import Sequence, Sized
from types import ModuleType
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._runtime import interruptibly

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
_T = TypeVar("_T")
_FLOAT = np.dtype(np.float64)

MOST_ROWS = 5_000_000  # of a table that is read, and so of a layout that is planned

_COLLECTING = {"LazyFrame": ".collect()", "DuckDBPyRelation": ".df(), .pl() or .to_arrow_table()"}

Names = str | Sequence[str]
# Whether the confidence is for all the intervals together, for each alone, or for each family.
Simultaneous = bool | Literal["within"]


def real(value: Any, name: str) -> float:
    """Return the value as a float. It may be infinite, but not NaN or a truth value."""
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
    """Return the value as an int, which must be from `lowest` to `highest`."""
    number = real(value, name)
    if not (lowest <= number <= highest and number.is_integer()):
        raise ValueError(
            f"{name} must be a whole number from {lowest} to {highest:,}, not {number:.15g}"
        )
    return int(number)


def floats(values: Any, name: str) -> Array:
    """Return the values as a C-ordered array of doubles, with NaN for any that are missing.

    An array that is already in that form is returned itself, and is not copied.
    """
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
    result = interruptibly(
        lambda: np.asarray(array, dtype=_FLOAT, order="C"), is_long=array.size > 10_000_000
    )
    return result if result.flags.aligned else result.copy()


def refuse_lazy(values: Any, name: str) -> None:
    """Refuse a query whose rows have not been computed."""
    if cure := _COLLECTING.get(type(values).__name__):
        raise TypeError(f"{name} is a lazy frame: collect it first, with {cure}")


def rectangular(values: Any, name: str) -> NDArray[Any]:
    """Return the values as an array of any type, or refuse rows of unequal length."""
    refuse_lazy(values, name)
    try:
        array: NDArray[Any] = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers") from None
    return array


def _is_real(value: Any) -> bool:
    """Return whether the value is a real number.

    NumPy counts a duration as an integer, but this does not.
    """
    is_number = isinstance(value, (numbers.Real, decimal.Decimal))
    return is_number and not isinstance(value, np.timedelta64)


def _is_na(value: Any) -> bool:
    """Return whether the value is pandas' NA, without importing pandas."""
    return type(value).__name__ == "NAType"


def _holds_numbers(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "O" and all(map(_is_real, array.flat))


def vector(values: Any, name: str, most: int) -> Array:
    """Return a flat array of at most `most` finite numbers."""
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
    """Return whether the value is a collection of items, and not text."""
    return np.iterable(value) and not isinstance(value, (str, bytes))


def instance(value: Any, kind: type[_T], name: str) -> _T:
    """Return the value, which must be of that public class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a priorci.{kind.__name__}, not {brief(value)}")
    return value


def read_only(values: Any) -> Array:
    """Return a copy of the values as an array of doubles that cannot be changed."""
    array = np.array(values, dtype=_FLOAT)
    array.flags.writeable = False
    return array


def unboxed(values: Array) -> Any:
    """Return a float for an array with no axes, and any other array as it is."""
    return values if values.ndim else float(values)


def brief(value: Any) -> str:
    """Return the value's repr, cut short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else text.splitlines()[0][:57] + "..."


def optional_module(name: str, purpose: str, package: str, extra: str | None = None) -> ModuleType:
    """Import and return a module that may be missing, or say how to install it for `purpose`."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        hint = f' (the "{extra}" extra, priorci[{extra}])' if extra else ""
        raise ImportError(f"{purpose} needs {package}{hint}: pip install {package}") from error


def degrees_of_freedom(df: Any) -> float:
    if not (number := real(df, "df")) >= 1:
        raise ValueError(f"df must be at least 1, or infinite for a known sigma, not {number:g}")
    return number


def df_and_clusters(df: Any, clusters: Any) -> tuple[float, int | None]:
    """Return both checked. With N clusters, the df are N − 1 unless they were given."""
    if clusters is None:
        return math.inf if df is None else degrees_of_freedom(df), None
    count = whole(clusters, "clusters", 2, 10**15)
    return degrees_of_freedom(count - 1 if df is None else df), count


def confidence(value: Any) -> float:
    """Return the confidence level.

    If it looks like a percentage or an error rate, the refusal says so.
    """
    level = real(value, "confidence")
    low = _core.LOWEST_CONFIDENCE
    high = _core.HIGHEST_CONFIDENCE
    if low <= level <= high:
        return level
    hint = ""
    if low <= level / 100 <= high:
        hint = f": for {level:g}%, give {level / 100:g}"
    elif low <= 1 - level <= high:
        hint = f": for an error rate of {level:g}, give {1 - level:g}"
    raise ValueError(f"confidence must be a probability from {low} to {high}, not {level:g}{hint}")


def simultaneous(value: Any, allows_within: bool = False) -> Simultaneous:
    """Return True, False or, if that is allowed, "within"."""
    if isinstance(value, str) and value == "within":
        if not allows_within:
            raise ValueError(
                '`simultaneous="within"` is for comparisons of an experiment\'s levels: '
                "here it must be True or False"
            )
        return "within"
    if isinstance(value, str) and allows_within:
        raise TypeError(f'simultaneous must be True, False or "within", not {brief(value)}')
    return flag(value, "simultaneous")


def powers(values: Array, level: float) -> None:
    """Refuse any power that is not between the test's size, 1 − `level`, and 1."""
    if (wrong := values[~((values > 1 - level + 1e-9) & (values < 1))]).size:
        hint = f": for {wrong[0]:g}%, give {wrong[0] / 100:g}" if 1 < wrong[0] < 100 else ""
        raise ValueError(
            f"power must be over {1 - level:.6g}, which needs no effect at all, and under 1, "
            f"not {wrong[0]:g}{hint}"
        )


def column_names(value: Any, argument: str, is_nested: bool = False) -> list[Any]:
    """Return one name, or a collection of names, as a list of text.

    With `is_nested`, a list or tuple among them is kept as a group of names. Otherwise a tuple is
    the name of a column of a pandas MultiIndex.
    """
    names = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if isinstance(value, (set, frozenset)):
        names.sort(key=str)
    groups = (list, tuple) if is_nested else ()
    if not names or not all(
        isinstance(name, (str, int, np.integer, tuple, *groups)) for name in names
    ):
        raise TypeError(f"{argument} must name columns, not {brief(value)}")
    return [name if isinstance(name, groups) else str(name) for name in names]


def optional_names(value: Any, argument: str) -> list[str]:
    """Return the names as `column_names` does, or an empty list if none were given."""
    is_none = value is None or (isinstance(value, (list, tuple)) and not value)
    return [] if is_none else column_names(value, argument)


def spaces_hint(name: str) -> str:
    """Return advice for a name that may be several joined by commas, or else empty text."""
    parts = [part.strip() for part in name.split(",") if part.strip()]
    cure = f". Give each column on its own: {parts} in Python, or {' '.join(parts)} after a flag"
    return cure if "," in name else ""
