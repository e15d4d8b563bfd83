"""What tells a frame's rows apart: the column that `id` names, or a pandas index."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _labels
from .._checks import Array
from .._labels import Labelled
from .._spelling import is_null, listing

NamedColumns = tuple[tuple[Any, NDArray[Any]], ...]

_UNNAMED = re.compile(r"|Unnamed: 0|__UNNAMED__0")  # what frames call a blank first heading


class Identities:
    """The estimates' column of identities, by which the other arguments' rows are put in order."""

    def __init__(self, name: Any, estimates: Any) -> None:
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

    def without(self, given: Any) -> Any:
        """The other columns, if it has this one."""
        columns = columns_of(given) or {}
        if self.name not in columns:
            return given
        if hasattr(given, "iloc"):
            return given.drop(columns=[self.name])
        return {name: column for name, column in columns.items() if name != self.name}

    def order(self, given: Any, argument: str, index: Any, of_estimates: Any) -> Any:
        """Where each identity is among that argument's rows. None if its `index` is to decide."""
        theirs = self._column(given, argument)
        if theirs is None and index is not None and not _labels.is_default(index):
            if of_estimates is not None and set(index) == set(of_estimates):
                return None
            theirs = _checked(index, f"the index of {argument}")
        if theirs is None:
            if hasattr(given, "columns") and len(given) > 1:
                raise ValueError(
                    f"{argument} has no column {self.name!r}, so its rows cannot be matched with "
                    "the estimates': add that column, or give a plain array to pair by position"
                )
            return None
        if theirs.dtype == self.values.dtype and np.array_equal(theirs, self.values):
            return slice(None)
        ours, others = _keys(self.values), _keys(theirs)
        places = dict(zip(others, range(len(others)), strict=True))
        order = np.array([places.pop(key, -1) for key in ours], np.intp)
        if lacking := [ours[at] for at in np.flatnonzero(order < 0)]:
            raise ValueError(f"{argument} has no row whose {self.name} is {_some(lacking)}")
        if places:
            raise ValueError(f"estimates has no row whose {self.name} is {_some(list(places))}")
        return order

    def _column(self, given: Any, argument: str) -> NDArray[Any] | None:
        where, columns = f"the column {self.name!r} of {argument}", columns_of(given) or {}
        if self.name in columns:
            return _checked(columns[self.name], where)
        if self.name in getattr(getattr(given, "index", None), "names", ()):
            return _checked(given.index.get_level_values(self.name), where)
        return None


def _checked(column: Any, where: str) -> NDArray[Any]:
    values = np.array(column)
    if values.ndim != 1:
        raise ValueError(f"{where} must hold one identity for each row")
    keys = values.tolist()
    if values.dtype.kind not in "iuU" and set(map(type, keys)) != {str}:
        for row in (row for row, key in enumerate(keys) if is_null(key)):
            raise ValueError(f"{where} has no value in row {row} (counting from 0)")
    if len(set(keys)) < len(keys):
        twice = [key for key, count in Counter(keys).items() if count > 1]
        raise ValueError(f"{where} must identify the rows, but it repeats {_some(twice)}")
    return values


def _keys(values: NDArray[Any]) -> list[Any]:
    """Times of different units have different Python values, but NumPy's own compare equal."""
    keys: list[Any] = (values.astype("M8[ns]") if values.dtype.kind == "M" else values).tolist()
    return keys


def _some(keys: list[Any]) -> str:
    return repr(keys[0]) + f", and {len(keys) - 1:,} more are like it" * (len(keys) > 1)


def columns_of(given: Any) -> Mapping[Any, Any] | None:
    if isinstance(given, Mapping):
        return given
    names = _labels.columns_named_in(given)
    return None if names is None else {name: given[name] for name in names}


def read_labelled(given: Any, argument: str, offers_id: bool) -> Labelled:
    """As `_labels.read`, but a column that holds no numbers is refused by name."""
    try:
        return _labels.read(given, argument)
    except (TypeError, ValueError):
        for name, column in (columns_of(given) or {}).items():
            if np.ndim(column) == 1 and not _is_numbers(column):
                offer = offers_id * (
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
    """A frame that was read from R's file, and has the rows' names in a column with no heading."""
    if isinstance(given, Mapping) or len(columns := columns_of(given) or {}) < 2:
        return None
    (heading, names), *others = columns.items()
    if not _UNNAMED.fullmatch(str(heading)) or _is_numbers(names):
        return None
    values, _, last = read_labelled(dict(others), "the frame", offers_id=False)
    return Labelled(values, np.asarray(names).tolist(), last)


def index_columns(index: Any) -> NamedColumns:
    """The levels of a pandas index, unless it is the default one."""
    if not hasattr(index, "get_level_values") or _labels.is_default(index):
        return ()
    plain = ["index"] if index.nlevels == 1 else [f"level_{k}" for k in range(index.nlevels)]
    return tuple(
        (plain[k] if name is None else name, np.array(index.get_level_values(k)))
        for k, name in enumerate(index.names)
    )


def could_identify(column: Array) -> bool:
    """Whether it holds distinct whole numbers."""
    is_whole = len(column) > 1 and column[0] % 1 == 0 and not np.mod(column, 1).any()
    return bool(is_whole) and len(np.unique(column)) == len(column)
