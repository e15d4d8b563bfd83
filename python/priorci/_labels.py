"""Pairing values by the labels that they carry: a series' index, a frame's axes, a mapping's keys.

Labels of any type align. A default index, 0 to n − 1, aligns with a reordering of itself; beside
any other labels it counts as none, and the values pair by position.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._checks import Array

_MOST_SHOWN = 8


class Labelled(NamedTuple):
    """An array of numbers, with the labels that its last two axes had."""

    values: Array
    rows: Any = None  # the labels of the axis before the last, or None
    last: Any = None  # those of the last axis


def read(given: Any, argument: str) -> Labelled:
    """Return an array, a series, a frame, a mapping or a list of those as numbers and labels."""
    if isinstance(given, Mapping):
        return _of_mapping(given, argument)
    if isinstance(given, (list, tuple)) and given and all(map(is_labelled, given)):
        return _of_list(given, argument)
    return Labelled(_checks.floats(given, argument), *_axes(given)[-2:])


def rows_of(given: Any) -> Any:
    """Return the labels of a frame's rows, or None if it has none."""
    return _axes(given)[-2]


def columns_named_in(given: Any, otherwise: Any = None) -> Any:
    """Return the labels of a frame's columns, or `otherwise` if it is not a frame.

    PyArrow keeps them in `column_names`, since its `columns` are the data.
    """
    _checks.refuse_lazy(given, "the data frame")
    return getattr(given, "column_names", getattr(given, "columns", otherwise))


def is_labelled(given: Any) -> bool:
    return isinstance(given, Mapping) or _axes(given)[-1] is not None


def _axes(given: Any) -> list[Any]:
    """Return the labels of each axis, with None for one that has none.

    There are at least two items.
    """
    _checks.refuse_lazy(given, "the data frame")
    if hasattr(given, "dims") and hasattr(given, "indexes"):  # xarray
        return [None, None, *(given.indexes.get(name) for name in given.dims)]
    index = getattr(given, "index", None)
    index = None if callable(index) else index
    columns = columns_named_in(given)
    return [None, index] if columns is None else [index, columns]


def _of_mapping(given: Mapping[Any, Any], argument: str) -> Labelled:
    """Return a mapping's values side by side, with its keys as the labels of the last axis."""
    if not given:
        raise ValueError(f"{argument} is empty")
    rows = Axis("rows")
    parts = []
    for key, part in given.items():
        column = read(part, argument)
        parts.append(rows.align(column.values, column.last, f"{argument}[{key!r}]"))
    try:
        return Labelled(np.stack(np.broadcast_arrays(*parts), axis=-1), rows.labels, list(given))
    except ValueError:
        raise ValueError(f"the values of {argument} must all have one shape") from None


def _of_list(given: Any, argument: str) -> Labelled:
    """Return a list of series or frames as a batch, with each aligned to the first."""
    rows = Axis("rows")
    last = Axis("coefficients")
    parts = []
    for position, item in enumerate(given):
        part = read(item, argument)
        name = f"{argument}[{position}]"
        parts.append(rows.align(last.align(part.values, part.last, name), part.rows, name, -2))
    return Labelled(_checks.floats(parts, argument), rows.labels, last.labels)


class Axis:
    """One axis that several arguments share. It takes the first labels that are given for it."""

    def __init__(self, what: str, labels: Any = None) -> None:
        self._what = what
        self.labels = labels

    def align(
        self, values: Array, labels: Any, argument: str, axis: int = -1, ignore_extra: bool = False
    ) -> Array:
        """Return the values with their `axis` in this axis's order.

        `labels` are the values' own labels, or None. If this axis has none yet, it takes them. With
        `ignore_extra`, values whose labels it lacks are dropped, and not refused.
        """
        if labels is None:
            return values
        if self.labels is not None:
            labels = with_levels_of(self.labels, labels)
            if are_equal(labels, self.labels):
                return values
            order = _positions(self.labels, labels)
            may_skip = ignore_extra and (is_default(self.labels) or not is_default(labels))
            if order is not None and (may_skip or len(order) == len(labels)):
                return np.asarray(values.take(order, axis))
            if is_default(labels):
                return values
            if not is_default(self.labels):
                raise ValueError(
                    f"{argument} must have each of the labels of the {self._what} once: "
                    f"{_shown(self.labels)}, not {_shown(labels)}. Give them the same labels, or "
                    "give plain arrays to pair them by position"
                )
        self.labels = labels
        return values


def aligned(arguments: dict[str, Any], axis_labels: Any = None) -> list[Array]:
    """Return the arguments as arrays to be broadcast, with any series in one order.

    Labels that differ are refused, unless one side has a single value, which pairs with any.
    """
    axis = Axis("values", axis_labels)
    arrays = []
    for name, given in arguments.items():
        values = _checks.floats(given, name)
        labels = _axes(given)[-1]
        try:
            values = axis.align(values, labels, name)
        except ValueError:
            if min(len(labels), len(axis.labels)) > 1:
                raise
        arrays.append(values)
    return arrays


def is_default(labels: Any) -> bool:
    """Return whether the labels are just the integers from 0, in order."""
    if getattr(getattr(labels, "dtype", None), "kind", "") in ("i", "u"):
        return bool(np.array_equal(labels, np.arange(len(labels))))
    return all(
        isinstance(label, (int, np.integer)) and not isinstance(label, bool) and label == position
        for position, label in enumerate(labels)
    )


def with_levels_of(model: Any, labels: Any) -> Any:
    """Return the labels, with the levels of a MultiIndex in the order that `model` names them."""
    ours = list(getattr(model, "names", ()))
    theirs = list(getattr(labels, "names", ()))
    shared = [name for name in ours if name is not None and name in theirs]
    if len(ours) != len(theirs) or all(ours.index(name) == theirs.index(name) for name in shared):
        return labels
    others = (position for position, name in enumerate(theirs) if name not in shared)
    order = [theirs.index(name) if name in shared else next(others) for name in ours]
    return labels.reorder_levels(order)


def are_equal(first: Any, second: Any) -> bool:
    """Return whether two sets of labels are the same, and in the same order."""
    if hasattr(first, "equals") and hasattr(second, "equals"):
        return bool(first.equals(with_levels_of(first, second)))
    return len(first) == len(second) and list(first) == list(second)


def _positions(wanted: Any, labels: Any) -> Any:
    """Return where each wanted label is, or None if one is missing or any is repeated."""
    places = {label: position for position, label in enumerate(labels)}
    order = np.array([places.get(label, -1) for label in wanted], np.intp)
    is_unique = len(places) == len(labels) and len(np.unique(order)) == len(order)
    return order if is_unique and order.min(initial=0) >= 0 else None


def _shown(labels: Any) -> str:
    """Return the first few labels for a message, and a count of the rest."""
    first = ", ".join(map(repr, list(labels[:_MOST_SHOWN])))
    more = len(labels) - _MOST_SHOWN
    return f"{first} and {more:,} more" if more > 0 else first
