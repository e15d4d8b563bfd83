"""Data in memory: a mapping of columns, a structured array, or a data frame through narwhals."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._text.spelling import fold
from . import columns
from .rows import summary_rows
from .rows.grid import warn_of_unread_replicates
from .table import Table, check_rows
from .wanted import Wanted

_UNNAMED = re.compile(r"Unnamed: \d+|__UNNAMED__\d+")  # what pandas and Polars call a blank heading
_MOST_SEARCHED = 100_000  # rows; summary rows are typed by hand, into short tables


def read(data: Any, wanted: Wanted) -> Table:
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        return _table([str(key) for key in data], list(data.values()), wanted)

    import narwhals.stable.v1 as nw

    if nw.dependencies.is_pandas_dataframe(data):
        names = _pandas_names(data, wanted)
        if any(data.index.names) and wanted.count_found(names) < len(wanted.names):
            data = data.reset_index(allow_duplicates=True)
            names = _pandas_names(data, wanted)
        return _table(
            [*names, ""], [*(column for _, column in data.items()), data.index], wanted, "pandas"
        )
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame: collect it first")
    if not isinstance(frame, nw.DataFrame) or nw.get_level(frame) != "full":
        raise TypeError(
            f"data must be a path, a mapping of columns or a data frame, not {_checks.brief(data)}"
        )
    series = [frame.get_column(name).to_native() for name in frame.columns]
    return _table(frame.columns, series, wanted, frame.implementation.name.lower())


def _pandas_names(frame: Any, wanted: Wanted) -> list[str]:
    """A MultiIndex's column goes by its tuple, its parts joined, or any one part."""
    asked = {fold(part) for name in wanted.names for part in (name, *re.split("[:+]", name))}

    def name_of(key: Any) -> str:
        if not isinstance(key, tuple):
            return str(key)
        parts = [str(part) for part in key if part != "" and not _UNNAMED.match(str(part))]
        names = [str(key), *(joint.join(parts) for joint in " _."), *reversed(parts)]
        return next((name for name in names if fold(name) in asked), names[1])

    return [name_of(key) for key in frame.columns]


def _table(
    names: list[str], data: Sequence[Any], wanted: Wanted, backend: str | None = None
) -> Table:
    selection = wanted.select(names)
    chosen = {names[at]: data[at] for at in (*selection.measured, *selection.labelled)}
    count = _checked_length(chosen)
    table = selection.table(
        lambda at: columns.measures(names[at], data[at]),
        lambda at: columns.labels(names[at], data[at]),
    )
    table.backend = backend
    for at in selection.others(len(names)):
        if (
            at - 1 in selection.responses
            and _UNNAMED.fullmatch(names[at])
            and columns.holds_numbers(data[at])
        ):
            warn_of_unread_replicates(names[at - 1])
        if count <= _MOST_SEARCHED:
            table.tags |= summary_rows.tags_in(columns.texts(data[at], count))
    return table


def _checked_length(chosen: dict[str, Any]) -> int:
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
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError("the columns have different indexes: put them in one data frame")
    check_rows(max(lengths))
    return max(lengths)
