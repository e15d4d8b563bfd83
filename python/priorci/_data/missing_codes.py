"""Numbers such as −999, which programs and people write in the place of a missing value."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._files import FileOptions
from .._files.table import Table, refuse_rows

_NINES = [10.0**digits - last for digits in range(2, 11) for last in (1, 2, 3)]
_NINES += [round(10**whole - 0.1**places, places) for whole in range(1, 7) for places in (1, 2, 3)]
_REPEATS = [float(digit * count) for digit in "78" for count in range(3, 10)]
_FILLS = [float(f"1e{power}") for power in range(20, 100)]
_SIGNED = np.array(_NINES + _REPEATS + _FILLS)
_CODES = np.sort([*_SIGNED, *-_SIGNED, -9, -(2.0**15), -(2.0**31)])
_SAME = 1e-7  # A value is a code to within the rounding of a 32-bit number.
_LOW_BITS = 44  # Without these a number has under three digits, which rule out most codes at once.

_FAR = 3  # A code is further than so many times their range from all the other values.
_OTHER_SIZE = 1.2  # It is also larger than them by this factor: 999 is no code beside 990.
_OTHER_COUNT = 2  # The same for counts, which differ more by design.


def refuse_missing_codes(
    table: Table,
    name: str,
    values: Array,
    options: FileOptions,
    *,
    is_count: bool = False,
) -> None:
    """Refuse a number such as −999 that is far from the rest, unless `missing` is an empty list.

    In a table of many experiments, each value is judged against its own experiment's.
    """
    if options.missing == ():
        return
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    if table.experiments is None and not _is_code(ends).any():
        return
    is_code = _is_code(values)
    if not (rows := np.flatnonzero(is_code)).size:
        return
    codes = values[rows]
    plain = np.where(is_code, np.nan, values)
    low, high = _ranges(table, plain, rows)
    is_far = np.maximum(low - codes, codes - high) > _FAR * (high - low)
    size = np.maximum(np.abs(low), np.abs(high))
    is_far &= (np.abs(codes) > _OTHER_SIZE * size) & (size > 0) | (codes * low < 0)
    if is_count:
        for code in np.unique(codes[is_far]):
            if ((plain > code / _OTHER_COUNT) & (plain < code * _OTHER_COUNT)).any():
                is_far[codes == code] = False
    is_wrong = np.zeros(len(values), bool)
    is_wrong[rows] = is_far | ((codes < 0) & (low > 0))
    if is_wrong.any():
        code = f"{values[is_wrong][0]:.7g}"
        cure = (
            f"that looks like a code for a missing value. If it is, give `missing=[{code}]`. If "
            "it is a real value, give `missing=[]`"
        )
        refuse_rows(table, name, values, is_wrong, cure)


def _ranges(table: Table, values: Array, rows: NDArray[np.intp]) -> tuple[Array, Array]:
    """Return the least and the greatest value in the experiment of each of those rows."""
    if table.experiments is None:
        return np.fmin.reduce(values, keepdims=True), np.fmax.reduce(values, keepdims=True)
    low, high = np.full((2, table.experiments.max() + 1), np.nan)
    is_needed = np.zeros(len(low), bool)
    is_needed[table.experiments[rows]] = True
    beside = np.flatnonzero(is_needed[table.experiments])
    np.fmin.at(low, table.experiments[beside], values[beside])
    np.fmax.at(high, table.experiments[beside], values[beside])
    return low[table.experiments[rows]], high[table.experiments[rows]]


@functools.cache
def _bins_of_codes() -> NDArray[np.bool_]:
    """Return whether a code is near the numbers that begin with each pattern of bits."""
    has_code = np.zeros(2 ** (64 - _LOW_BITS), bool)
    has_code[np.outer(_CODES, [1 - 2 * _SAME, 1 + 2 * _SAME]).view(np.uint64) >> _LOW_BITS] = True
    return has_code


def _is_code(values: Array) -> NDArray[np.bool_]:
    is_code = _bins_of_codes().take((values.view(np.uint64) >> _LOW_BITS).view(np.int64))
    near = values[is_code]
    room = _SAME * np.abs(near)
    nearest = _CODES.take(np.searchsorted(_CODES, near - room), mode="clip")
    is_code[is_code] = np.abs(nearest - near) <= room
    return is_code
