"""From rows of fields, as a text file or a sheet has them, to the wanted columns."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ... import _core
from ..._text.spelling import tidy
from ..._warn import warn
from ..table import JOINT, Coder, Measures, Table, check_rows, items, unmerged
from ..wanted import Wanted
from . import header, subheadings, summary_rows
from .comments import Comments
from .header import Row, filled, is_blank

_BATCH = 8192
_SAMPLE_ROWS = 200


class Collector:
    """Takes the rows a batch at a time. `first` are the first few, which show the layout."""

    def __init__(self, headings: Sequence[Any], wanted: Wanted, first: list[Row]) -> None:
        names = [tidy(str(name)) for name in header.names_in(headings, wanted)]
        self._width, self._spread = len(names), []
        selection = wanted.select(names)
        responses = list(selection.responses)
        for at in selection.responses:
            later, is_merged = subheadings.replicate_columns(headings, at, first)
            if later and is_merged:
                responses += later
                self._spread.append([at, *later])
                names[at : later[-1] + 1] = [names[at]] * (later[-1] + 1 - at)
            elif later:
                warn_of_unread_replicates(names[at])
        self.selection = dataclasses.replace(selection, responses=responses)
        self._measures = {at: Measures(names[at]) for at in self.selection.measured}
        self._coders = {at: Coder(names[at]) for at in selection.labelled}
        self._others = self.selection.others(self._width)
        self._comments = Comments(self.selection, self._width)
        self._numbers = [np.empty(0, np.intp)]
        self._count = 0
        self._sample: list[str] = []
        self._tags: dict[int, str] = {}
        self._split_number: int | None = None

    def take_all(self, rows: Iterable[Row]) -> None:
        remaining = iter(rows)
        while batch := list(itertools.islice(remaining, _BATCH)):
            self.take(batch)

    def take(self, rows: list[Row]) -> None:
        """Passes over blank rows, comments and units. Fields missing from a row's end are empty."""
        rows = [row for row in rows if row[1] and (not is_blank(row[1][0]) or filled(row[1]))]
        rows = self._comments.removed_from(rows)
        rows = [row if len(row[1]) == self._width else self._fitted(*row) for row in rows]
        if not self._count:
            rows = subheadings.removed_from(rows, self.selection, self._spread)
            fields = (field for _, record in rows[:_SAMPLE_ROWS] for field in record)
            self._sample = [field for field in fields if isinstance(field, str)]
        if rows:
            numbers, records = zip(*rows, strict=True)
            self._store(np.array(numbers), list(zip(*records, strict=True)))

    def take_plain(self, first_number: int, count: int, columns: list[str]) -> bool:
        """Takes consecutive rows as joined columns, unless one of them might need `take`."""
        after = self.selection.after_response
        extra = columns[self._width :]
        if (
            not self._count
            or len(columns) < self._width
            or "#" in columns[0]
            or any(map(is_blank, _core.code_column(columns[self.selection.factors[0]])[0]))
            or any(column.strip(f"{JOINT} ") for column in extra)
            or (extra and after in self._others and any(map(str.isdigit, items(columns[after]))))
        ):
            return False
        self._store(first_number + np.arange(count), columns)
        return True

    def table(self) -> Table:
        self._comments.report()
        table = self.selection.table(
            self._measures.__getitem__, lambda at: self._coders[at].labels()
        )
        table.rows, table.tags = np.concatenate(self._numbers), self._tags
        table.other_text, table.split_number = self._sample, self._split_number
        return table

    def _store(self, numbers: Any, columns: Sequence[Sequence[Any]]) -> None:
        check_rows(self._count + len(numbers))
        for at, measures in self._measures.items():
            measures.add(columns[at])
        for at, coder in self._coders.items():
            coder.add(columns[at])
        for at in self._others:
            values = (
                columns[at] if isinstance(columns[at], str) else list(map(unmerged, columns[at]))
            )
            self._tags |= summary_rows.tags_in(values, self._count)
        self._numbers.append(numbers)
        self._count += len(numbers)

    def _fitted(self, number: int, fields: Sequence[Any]) -> Row:
        width = self._width
        if filled(fields[width:]):
            raise ValueError(
                f"row {number} has {len(fields)} values, but the header has {width}: a value that "
                "holds the delimiter, such as a decimal comma, must be in quotes"
            )
        after = self.selection.after_response
        if len(fields) > width and after in self._others and may_be_split(fields, after):
            self._split_number = self._split_number or number
        return number, [*fields[:width], *[""] * (width - len(fields))]


def may_be_split(fields: Sequence[Any], at: int) -> bool:
    """Whether a field and the one before could be the halves of a number with a decimal comma."""
    return str(fields[at - 1]).strip()[-1:].isdigit() and str(fields[at]).strip().isdigit()


def warn_of_unread_replicates(response: str) -> None:
    warn(
        f"the column after {response!r} holds numbers but has no heading, and was not read. If "
        "it holds replicates, give each column a heading and name them all as the response"
    )
