"""Results and run sheets as CSV, with any label that a spreadsheet would run made harmless."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._spelling import inert, label_of, shown
from .columns import Picked, columns_of
from .lines import lines_of
from .tables import ResultTable

_QUOTED = frozenset(',"\r\n')


def to_csv(results: Sequence[ResultTable], responses: Sequence[str] = ()) -> str:
    """Return the rows of all those results. If they have `responses`, a first column names them."""
    tables = [columns_of(result) for result in results]
    first = "response"
    while any(first in columns for columns, _ in tables):
        first += "_name"
    for (columns, _), response in zip(tables, responses, strict=False):
        columns[first] = Picked([response], None)
    names = list(
        dict.fromkeys(
            [first] * bool(responses) + [name for columns, _ in tables for name in columns]
        )
    )
    lines = [",".join(map(_field, names))]
    for columns, count in tables:
        for name in {"p_value", "standard_p_value"} & set(columns):
            if np.isnan(p := columns[name]).any():
                columns[name] = Picked(
                    [None if math.isnan(each) else each for each in p.tolist()], np.arange(count)
                )
        pieces = [piece for name in names for piece in (",", columns.get(name, ""))]
        lines += lines_of(pieces[1:], count, _field, "\n")
    return "\n".join(lines)


def _field(value: Any) -> str:
    """Return one value as a field."""
    value = label_of(value) if isinstance(value, np.datetime64) else value
    text = "" if value is None else inert(value) if isinstance(value, str) else shown(value)
    if _QUOTED.isdisjoint(text):
        return text
    csv.writer(out := io.StringIO(), lineterminator="\n").writerow([text])
    return out.getvalue().removesuffix("\n")


def run_sheet_csv(columns: Mapping[str, Any]) -> bytes:
    """Return a run sheet as the bytes of a CSV file that a spreadsheet will open correctly."""
    for name, values in columns.items():
        labels = {value for value in values if isinstance(value, str)}
        if len(set(map(inert, labels))) < len(labels):
            raise ValueError(f"a run sheet cannot tell the levels of {name!r} apart: rename one")
    rows = (columns, *zip(*columns.values(), strict=True))
    text = "".join(",".join(map(_field, row)) + "\n" for row in rows)
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark
