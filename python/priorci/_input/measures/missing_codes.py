"""Numbers such as -999 that often stand for a missing value. Only the user knows, so they count."""

from __future__ import annotations

import re

import numpy as np

from ..._checks import Array
from ..._warn import warn
from ..table import Table

_CODE = re.compile(r"-9|-?(9+[789]|9+\.9+|8{3,}|7{3,})|-?1e\+[2-9]\d|-32768|-2147483648")
_FAR = 3  # from all the other values, in units of their range


def check(table: Table, name: str, values: Array) -> None:
    """`values` has one for each of the table's rows, and may hold NaN."""
    ends = {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}
    if not any(map(_is_code, ends)):
        return
    distinct = np.unique(values[~np.isnan(values)]).tolist()
    plain = [i for i, value in enumerate(distinct) if not _is_code(value)]
    if len(plain) < 2:
        return
    low, high = distinct[plain[0]], distinct[plain[-1]]
    for value in distinct[: plain[0]] + distinct[plain[-1] + 1 :]:
        if max(low - value, value - high) > _FAR * (high - low) or value < 0 < low:
            warn(
                f"{table.place(int((values == value).argmax()))} of {name!r} holds {value:.10g}, "
                "which looks like a code for a missing value. It was counted: if the value is "
                "missing, leave it empty"
            )


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.10g}"))
