"""Null values for p-values: matching them to intervals, and keeping the two in agreement."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _labels
from .._checks import Array
from .._data.identities import columns_of, joined_columns
from .._data.origin import Origin
from .._labels import Axis
from .._rules.arrays import Arrays
from .._runtime import warn

# A null is at an interval's end if it is within this share of the half-width. The least accurate
# p-values, those of a standard family, are right to about seven digits.
_AT_THE_END = 1e-5
_ROUNDINGS = 16  # The units in the last place by which an end or its logarithm may be out.


def aligned_null(
    null: Any, labels: Callable[[], tuple[Any, ...]], origin: Origin, shape: tuple[int, ...]
) -> Array:
    """Return `null` as an array that broadcasts against intervals of that shape.

    A series or a mapping is matched to the intervals' labels, or else to the rows of a batch. A
    frame's columns are matched to the intervals, and its rows to the batch's. Labels that match
    neither are refused, unless there is only one interval for them all to be tested against.
    """
    null, identities = (null, None) if origin.groups else _without_identities(null, origin)
    values, rows, last = _labels.read(null, "null")
    if identities is not None:
        rows = identities
    if last is None:
        return values
    batch = _row_labels(origin, shape[0]) if len(shape) == 2 else None
    names = [_unwrapped(label) for label in labels()]
    last = last if _labels.is_default(last) else [_unwrapped(label) for label in last]
    is_by_interval = set(last) == set(names) or (
        _labels.is_default(last) and not isinstance(null, Mapping) and len(last) in (1, len(names))
    )
    if values.ndim == 1 and batch is not None and not is_by_interval:
        by_row = _labels.read(null, "null").last
        return _on_axis(Axis("rows", batch), values, by_row, -1)[:, None]
    if len(names) > 1:
        values = _on_axis(Axis("intervals", names), values, last, -1)
    if batch is not None and rows is not None:
        values = _on_axis(Axis("rows", batch), values, rows, -2)
    return values


def _without_identities(null: Any, origin: Origin) -> tuple[Any, list[Any] | None]:
    """Return a frame's other columns and its identities, if it has the column that `id` named."""
    columns = dict(columns_of(null) or {})
    names = [name for name, _ in origin.identities]
    if not names or not all(name in columns for name in names):
        return null, None
    identities = list(np.array(joined_columns([columns.pop(name) for name in names])))
    return {name: np.asarray(column) for name, column in columns.items()}, identities


def _row_labels(origin: Origin, count: int) -> Any:
    """Return the labels of a batch's rows, which are their numbers if the data had none."""
    if origin.identities:
        return list(joined_columns([values for _, values in origin.identities]))
    columns = origin.frame_index
    if len(columns) < 2:
        return list(columns[0][1]) if columns else range(count)
    import pandas  # Only a pandas index has several levels.

    names, levels = zip(*columns, strict=True)
    return pandas.MultiIndex.from_arrays(levels, names=names)


def _on_axis(axis: Axis, values: Array, labels: Any, position: int) -> Array:
    """Return the values in the axis's order. Labels that it does not have are refused."""
    if _labels.is_default(axis.labels) and not set(labels) <= set(axis.labels):
        raise ValueError(
            "the labels of null are neither the intervals' nor those of the batch's rows, which "
            "are numbered from 0: give it those labels, or give a plain array to pair by position"
        )
    return axis.align(values, labels, "null", position)


def _unwrapped(label: Any) -> Any:
    """Return the level itself for the label of one factor's mean, which is a tuple of one."""
    return label[0] if isinstance(label, tuple) and len(label) == 1 else label


def mend_rounding(
    p: Array, is_outside: NDArray[np.bool_], null: Array, arrays: Arrays, alpha: float
) -> None:
    """Make each p-value agree with its interval where the null is at an end, but for rounding.

    `p` is changed in place, and `null` is on the scale of `arrays`. Any other disagreement would be
    a fault in priorci, so it is left as it is and gets a warning.
    """
    disagrees = ((p < alpha) != is_outside) & ~np.isnan(p)
    if not disagrees.any():
        return
    low, high, null = (
        np.broadcast_to(values, p.shape)[disagrees]
        for values in (arrays["low"], arrays["high"], null)
    )
    # Only a logarithm can have an infinite end, and 1 is a natural unit for that.
    half_width = np.where(np.isinf(low) | np.isinf(high), 1, (high - low) / 2)
    rounding = _ROUNDINGS * np.spacing(np.abs(null) + 2 * half_width)
    distance = np.minimum(np.abs(null - low), np.abs(null - high))
    is_at_end = distance <= _AT_THE_END * half_width + rounding
    mended = np.where(is_outside[disagrees], alpha * (1 - 1e-12), alpha)
    p[disagrees] = np.where(is_at_end, mended, p[disagrees])
    if not is_at_end.all():
        warn(
            f"{np.count_nonzero(~is_at_end):,} of the p-values disagree with their intervals by "
            "more than rounding, which is a fault in priorci: do not use them, and please report it"
        )
