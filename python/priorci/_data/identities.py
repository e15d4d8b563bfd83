"""What tells a frame's rows apart: the column that `id` names, or a pandas index."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _labels
from .._checks import Array
from .._labels import Labelled
from .._phrases import listing
from .._spelling import is_null, label_of, shown

NamedColumns = tuple[tuple[Any, NDArray[Any]], ...]

_UNNAMED = re.compile(r"|Unnamed: 0|__UNNAMED__0")  # what frames call a blank first heading


class Identities:
    """The estimates' column of identities, by which the other arguments' rows are put in order."""

    def __init__(self, name: Any, estimates: Any) -> None:
        """Take the columns that `id` names, and check that they identify the rows."""
        self.names = list(name) if isinstance(name, (list, tuple)) else [name]
        if not self.names or not all(isinstance(each, (str, int)) for each in self.names):
            raise TypeError(
                f"id must be the name of one column, or a list of them, not {_checks.brief(name)}"
            )
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"id names a column twice: {_checks.brief(name)}")
        if (columns := columns_of(estimates)) is None:
            raise TypeError("id names a column, so estimates must be a data frame or a mapping")
        self.name = self.names[0] if len(self.names) == 1 else self.names  # As messages show it.
        found = [_column_or_level(estimates, each) for each in self.names]
        for each, column in zip(self.names, found, strict=True):
            if column is None:
                raise ValueError(
                    f"id names {each!r}, but the columns of estimates are "
                    f"{listing(list(columns), 40)}"
                )
        self.values = _checked(joined_columns(found), f"the column {self.name!r} of estimates")
        self.columns: NamedColumns = tuple(zip(self.names, map(np.array, found), strict=True))
        # The columns as the frame's own library holds them. A mapping has no such library.
        self.typed: tuple[Any, ...] = ()
        if not isinstance(estimates, Mapping):
            self.typed = tuple(each.copy() if hasattr(each, "copy") else each for each in found)

    def without(self, given: Any) -> Any:
        """Return the argument without any columns of identities that it has."""
        columns = columns_of(given) or {}
        if not (present := [name for name in self.names if name in columns]):
            return given
        if hasattr(given, "iloc"):
            return given.drop(columns=present)
        return {name: column for name, column in columns.items() if name not in present}

    def order(self, given: Any, argument: str, rows: int, index: Any, of_estimates: Any) -> Any:
        """Return where each identity is among that argument's rows.

        `index` and `of_estimates` are the row labels of the argument and of the estimates, if they
        have any. The result is None if those, or else the rows' positions, are to decide.
        """
        theirs = self._column(given, argument)
        if theirs is None and index is not None:
            theirs = self._in_index(given, argument, index, of_estimates)
            if theirs is None and not _labels.is_default(index):
                return None
        if theirs is None:
            if columns_of(given) is not None and rows > 1:
                raise ValueError(
                    f"{argument} has no column {self.name!r}, so its rows cannot be matched with "
                    "the estimates': add that column, or give a plain array to pair by position"
                )
            return None
        if theirs.dtype == self.values.dtype and np.array_equal(theirs, self.values):
            return slice(None)
        others = _keys(theirs)
        places = dict(zip(others, range(len(others)), strict=True))
        order = np.array([places.pop(key, -1) for key in _keys(self.values)], np.intp)
        if (lacking := self.values[order < 0]).size:
            raise ValueError(f"{argument} has no row whose {self.name} is {_some(lacking)}")
        if places:
            extra = theirs[list(places.values())]
            raise ValueError(f"estimates has no row whose {self.name} is {_some(extra)}")
        return order

    def _in_index(
        self, given: Any, argument: str, index: Any, of_estimates: Any
    ) -> NDArray[Any] | None:
        """Return the identities that an argument's row labels are, or None if they are not such.

        The labels may instead be those of the estimates' rows. If they could be either, and that
        would pair the rows differently, they are refused.
        """
        if isinstance(given, Mapping) and list(given) == list(index):  # its keys are the labels
            return _checked(index, f"the keys of {argument}")
        if of_estimates is not None:
            index = _labels.with_levels_of(of_estimates, index)
            could_be_rows = _labels.is_default(index) or set(index) == set(of_estimates)
        else:
            could_be_rows = _labels.is_default(index)
        if not could_be_rows:
            return _checked(index, f"the index of {argument}")
        identities = self.values.tolist()
        if set(index) == set(identities):
            is_by_label = of_estimates is not None and set(index) == set(of_estimates)
            if identities != list(of_estimates if is_by_label else index):
                raise ValueError(
                    f"the index of {argument} is ambiguous: it could hold the values of "
                    f"{self.name!r}, or label the rows of estimates, and those pair differently. "
                    f"For the first, name the index {self.name!r}. To pair by position, give a "
                    "plain array"
                )
        return None

    def _column(self, given: Any, argument: str) -> NDArray[Any] | None:
        """Return the identities in an argument's columns or index, or None if it lacks any."""
        found = [_column_or_level(given, name) for name in self.names]
        if any(column is None for column in found):
            return None
        return _checked(joined_columns(found), f"the column {self.name!r} of {argument}")


def _column_or_level(given: Any, name: Any) -> Any:
    """Return the column of that name, or else that level of a pandas index, or else None."""
    columns = columns_of(given) or {}
    if name in columns:
        return columns[name]
    if name in getattr(getattr(given, "index", None), "names", ()):
        return given.index.get_level_values(name)
    return None


def joined_columns(columns: Sequence[Any]) -> Any:
    """Return one column as it is, or several as an array with a tuple for each row."""
    if len(columns) == 1:
        return columns[0]
    parts = [np.array(column) for column in columns]
    keys = [
        list(part.astype(f"{part.dtype.kind}8[ns]")) if part.dtype.kind in "mM" else part.tolist()
        for part in parts
    ]
    return np.fromiter(zip(*keys, strict=True), object, len(keys[0]))


def _checked(column: Any, where: str) -> NDArray[Any]:
    """Return the identities as an array, or refuse any that are missing or repeated."""
    values = np.array(column)
    if values.ndim != 1:
        raise ValueError(f"{where} must hold one identity for each row")
    keys = values.tolist()
    if values.dtype.kind not in "iuU" and set(map(type, keys)) != {str}:
        for row in (row for row, key in enumerate(keys) if _has_null(key)):
            raise ValueError(f"{where} has no value in row {row} (counting from 0)")
    if len(set(keys)) < len(keys):
        rows = dict(zip(keys, range(len(keys)), strict=True))
        twice = values[[rows[key] for key, count in Counter(keys).items() if count > 1]]
        raise ValueError(f"{where} must identify the rows, but it repeats {_some(twice)}")
    return values


def _has_null(key: Any) -> bool:
    return any(map(is_null, key)) if isinstance(key, tuple) else is_null(key)


def _keys(values: NDArray[Any]) -> list[Any]:
    """Return hashable values that are equal just when the identities are."""
    if values.dtype.kind in "mM":
        values = values.astype(f"{values.dtype.kind}8[ns]")
    keys: list[Any] = values.tolist()
    return keys


def _some(identities: NDArray[Any]) -> str:
    """Return the first of them as a message shows it, and how many more there are."""
    first = label_of(identities[0])
    text = shown(first) if isinstance(first, (datetime.date, datetime.timedelta)) else repr(first)
    more = len(identities) - 1
    return f"{text}, and {more:,} more are like it" if more else text


def columns_of(given: Any) -> Mapping[Any, Any] | None:
    """Return the columns of a frame or a mapping by name, or None for anything else."""
    if isinstance(given, Mapping):
        return given
    names = _labels.columns_named_in(given)
    return None if names is None else {name: given[name] for name in names}


def read_labelled(given: Any, argument: str, offers_id: bool) -> Labelled:
    """Return what `_labels.read` does, but name the column in a refusal of one that is not numbers.

    With `offers_id`, the refusal suggests that the column may identify the rows.
    """
    try:
        return _labels.read(given, argument)
    except (TypeError, ValueError):
        for name, column in (columns_of(given) or {}).items():
            if np.ndim(column) == 1 and not _is_numbers(column):
                offer = ""
                if offers_id:
                    offer = (
                        f"if it identifies a batch's rows, give id={name!r}; if it names the "
                        "coefficients, give a mapping from those names to their numbers; otherwise "
                    )
                raise TypeError(
                    f"{argument} must hold real numbers, and its column {name!r} does not: {offer}"
                    "correct it or leave it out"
                ) from None
        raise


def _is_numbers(column: Any) -> bool:
    try:
        _checks.floats(column, "a column")
    except (TypeError, ValueError):
        return False
    return True


def with_row_names(given: Any) -> Labelled | None:
    """Return a frame whose first column has no heading and names the rows, or None for any other.

    That is how a file from R's write.csv is read.
    """
    if isinstance(given, Mapping) or len(columns := columns_of(given) or {}) < 2:
        return None
    (heading, names), *others = columns.items()
    if not _UNNAMED.fullmatch(str(heading)) or _is_numbers(names):
        return None
    values, _, last = read_labelled(dict(others), "the frame", offers_id=False)
    return Labelled(values, np.asarray(names).tolist(), last)


def index_columns(index: Any) -> NamedColumns:
    """Return the name and values of each level of an index that is not the default."""
    if not hasattr(index, "get_level_values") or _labels.is_default(index):
        return ()
    plain = ["index"] if index.nlevels == 1 else [f"level_{k}" for k in range(index.nlevels)]
    return tuple(
        (plain[k] if name is None else name, np.array(index.get_level_values(k)))
        for k, name in enumerate(index.names)
    )


def could_identify(column: Array) -> bool:
    """Return whether the column holds distinct whole numbers."""
    is_whole = len(column) > 1 and column[0] % 1 == 0 and not np.mod(column, 1).any()
    return bool(is_whole) and len(np.unique(column)) == len(column)
