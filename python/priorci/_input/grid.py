"""From rows of fields, as a text file or a sheet has them, to the wanted columns."""

from __future__ import annotations

import array
from collections.abc import Iterable, Sequence
from typing import Any

from .spelling import tidy
from .table import Column, Table, check_rows, count_found, find_columns

Row = tuple[int, Sequence[Any]]  # its number in the file, and its fields

HEADER_ROWS = 200  # the header must be among the first so many
_SAMPLE_ROWS = 200


def filled(fields: Sequence[Any]) -> int:
    return sum(not isinstance(field, str) or bool(field.strip()) for field in fields)


def find_header(rows: Sequence[Row], wanted: Sequence[Any]) -> tuple[tuple[int, ...], int]:
    """The row most like the header: a score to compare with other readings, and its index.

    A title may hold the columns' names too, so the header is the row with the most of them that
    has a row of its own width below it.
    """
    best: tuple[tuple[int, ...], int] = (0, 0, 0), 0
    used = [i for i, (_, fields) in enumerate(rows) if filled(fields)]
    found = [count_found(rows[i][1], wanted) for i in used]
    for k, i in enumerate(used):
        fields, below = rows[i][1], rows[used[min(k + 1, len(used) - 1)]][1]
        leads_data = k + 1 < len(used) and filled(below) > 1 and found[k + 1] < len(wanted)
        is_wide = filled(fields) >= max(2, filled(below))
        score = found[k], int(leads_data and (is_wide or found[k] > 0)), int(is_wide)
        if score > best[0]:
            best = score, i
    return best


def collect(header: Sequence[Any], rows: Iterable[Row], wanted: Sequence[Any]) -> Table:
    """Passes over blank rows and comments. Fields missing from a row's end are empty."""
    positions = find_columns(header, wanted)
    columns = [Column(tidy(str(header[position])), []) for position in positions]
    targets = [(column.values.append, at) for column, at in zip(columns, positions, strict=True)]
    numbers, sample, width = array.array("q"), [], len(header)
    split_number = None
    for number, fields in rows:
        lead = fields[0] if fields else ""
        if isinstance(lead, str) and lead.lstrip()[:1] in ("", "#") and _is_no_record(fields):
            continue
        if len(fields) > width and filled(fields[width:]):
            raise ValueError(
                f"row {number} has {len(fields)} values, but the header has {width}: a value that "
                "holds the delimiter, such as a decimal comma, must be in quotes"
            )
        if len(fields) > width and split_number is None and _may_be_split(fields, positions):
            split_number = number
        if len(fields) < width:
            fields = [*fields, *[""] * (width - len(fields))]
        for append, position in targets:
            append(fields[position])
        numbers.append(number)
        if len(numbers) <= _SAMPLE_ROWS:
            sample += [field for field in fields if isinstance(field, str)]
    check_rows(len(numbers))
    return Table(columns, numbers, other_text=sample, split_number=split_number)


def _may_be_split(fields: Sequence[Any], positions: list[int]) -> bool:
    """Whether the response and the unused field after it could be two halves of one number."""
    halves = [str(field).strip() for field in fields[positions[0] : positions[0] + 2]]
    return positions[0] + 1 not in positions and halves[0][-1:].isdigit() and halves[1].isdigit()


def _is_no_record(fields: Sequence[Any]) -> bool:
    count = filled(fields)
    return count == 0 or (count == 1 and fields[0].lstrip().startswith("#"))
