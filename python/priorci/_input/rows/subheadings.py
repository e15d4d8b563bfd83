"""Rows under the header that belong to it: units, and the rest of a merged heading."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..._text.spelled_numbers import is_missing, is_number
from ..._text.spelling import listing
from ..._warn import warn
from ..table import Merged
from ..wanted import Selection
from .header import Row, is_blank

_REPLICATE_MARK = re.compile(r"[\W_]*(\d+|\b[IVX]+|\b[A-Za-z])\W*$")
_CENSORED = re.compile(r"\s*[<>≤≥]")
_SAMPLE = 200


def replicate_columns(fields: Sequence[Any], at: int, rows: list[Row]) -> tuple[list[int], bool]:
    """The columns of numbers after a response that have no heading of their own, and whether the
    response's heading is merged over them."""
    found, is_merged = [], False
    for later in range(at + 1, len(fields)):
        is_under = isinstance(fields[later], Merged) and fields[later].is_beside
        if not is_under and (is_merged or not is_blank(fields[later])):
            break
        is_merged = is_under
        if any(later < len(record) and is_number(record[later]) for _, record in rows[:_SAMPLE]):
            found.append(later)
        elif not is_merged:
            break
    return found, is_merged


def removed_from(rows: list[Row], selection: Selection, spread: list[list[int]]) -> list[Row]:
    """`rows` are the first, padded. Each of `spread` is the columns under one merged heading."""
    start = 0
    while start + 1 < len(rows) and not _has_a_level(rows[start][1], rows[start + 1 :], selection):
        number, fields = rows[start]
        measured = [fields[at] for at in selection.measured if not _is_void(fields[at])]
        is_unlabelled = all(_is_void(fields[at]) for at in selection.labelled)
        if (
            spread
            and measured
            and is_unlabelled
            and all(_are_replicates(fields, at) for at in spread)
        ):
            pass
        elif measured and all(map(_is_like_a_unit, measured)):
            if spread and len(set(measured)) > 1:
                raise ValueError(
                    f"the response's heading is merged over {listing(measured)} in row {number}, "
                    "which do not look like replicates: give those columns' measured names as the "
                    "response"
                )
            warn(f"row {number} was taken to hold units, not a run: {listing(measured)}")
        elif measured or not any(isinstance(field, Merged) for field in fields):
            break
        start += 1
    return rows[start:]


def _is_void(field: Any) -> bool:
    return is_blank(field) or isinstance(field, Merged)


def _has_a_level(fields: Sequence[Any], later: list[Row], selection: Selection) -> bool:
    """A level recurs, and a unit does not."""
    return any(
        not _is_void(fields[at])
        and any(record[at] in (fields[at], Merged(fields[at], False)) for _, record in later)
        for at in selection.factors
    )


def _is_like_a_unit(field: Any) -> bool:
    is_text = isinstance(field, str) and not _CENSORED.match(field)
    return is_text and not is_number(field) and not is_missing(field)


def _are_replicates(fields: Sequence[Any], columns: list[int]) -> bool:
    """Such as 1, 2, 3 or "Rep I", "Rep II"."""
    names = [str(fields[at]).strip() for at in columns]
    is_whole = all(isinstance(fields[at], (str, int)) for at in columns)
    stems = {_REPLICATE_MARK.sub("", name) for name in names}
    return is_whole and len(set(names)) == len(names) and len(stems) == 1
