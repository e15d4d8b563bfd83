"""What tells a frame's rows apart: the column that `id` names, or a pandas index."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Mapping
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
        """Take the column that `id` names from the estimates, and check that it identifies their
        rows.
        """
        if not isinstance(name, (str, int)):
            raise TypeError(f"id must be the name of one column, not {_checks.brief(name)}")
        if (columns := columns_of(estimates)) is None:
            raise TypeError("id names a column, so estimates must be a data frame or a mapping")
        self.name = name
        if (values := self._column(estimates, "estimates")) is None:
            raise ValueError(
                f"id names {name!r}, but the columns of estimates are {listing(list(columns), 40)}"
            )
        self.values = values
        # The column as the frame's own library holds it. A mapping has no such library.
        self.typed: tuple[Any, ...] = ()
        if not isinstance(estimates, Mapping):
            column = columns[name] if name in columns else estimates.index.get_level_values(name)
            self.typed = (column.copy() if hasattr(column, "copy") else column,)

    def without(self, given: Any) -> Any:
        """Return the argument without the column of identities, if it has that."""
        columns = columns_of(given) or {}
        if self.name not in columns:
            return given
        if hasattr(given, "iloc"):
            return given.drop(columns=[self.name])
        return {name: column for name, column in columns.items() if name != self.name}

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
        """Return the identities in an argument's column or index of that name, or None if it has
        none.
        """
        where = f"the column {self.name!r} of {argument}"
        columns = columns_of(given) or {}
        if self.name in columns:
            return _checked(columns[self.name], where)
        if self.name in getattr(getattr(given, "index", None), "names", ()):
            return _checked(given.index.get_level_values(self.name), where)
        return None


def _checked(column: Any, where: str) -> NDArray[Any]:
    """Return the identities as an array, or refuse any that are missing or repeated."""
    values = np.array(column)
    if values.ndim != 1:
        raise ValueError(f"{where} must hold one identity for each row")
    keys = values.tolist()
    if values.dtype.kind not in "iuU" and set(map(type, keys)) != {str}:
        for row in (row for row, key in enumerate(keys) if is_null(key)):
            raise ValueError(f"{where} has no value in row {row} (counting from 0)")
    if len(set(keys)) < len(keys):
        rows = dict(zip(keys, range(len(keys)), strict=True))
        twice = values[[rows[key] for key, count in Counter(keys).items() if count > 1]]
        raise ValueError(f"{where} must identify the rows, but it repeats {_some(twice)}")
    return values


def _keys(values: NDArray[Any]) -> list[Any]:
    """Return hashable values that are equal when the identities are, even for times in different
    units.
    """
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
    """Return the name and values of each level of a pandas index, or nothing for the
    default one.
    """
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
