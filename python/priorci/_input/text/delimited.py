"""Text files. The delimiter is the one that makes a header of the columns asked for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..._text.spelled_numbers import is_missing, is_number
from ..rows import grid, header
from ..rows.header import HEADER_ROWS, Row, filled, is_blank, is_marked
from ..table import Table, check_rows
from ..wanted import Selection, Wanted
from . import aligned, decoding
from .cursor import Records

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=(.)"?(?:[,;]|[^\S\n])*(?=\n)', re.IGNORECASE)
_HEAD = 1 << 21  # characters in which to look for the header


def read(content: bytes, wanted: Wanted, encoding: Any) -> Table:
    text, guess = decoding.decode(content, wanted.names, encoding)
    check_rows(text.count("\n") - HEADER_ROWS)
    if not text or text.isspace():
        raise ValueError("the file is empty")
    text += "" if text.endswith("\n") else "\n"
    delimiters = _DELIMITERS
    if declared := _DECLARATION.match(text):
        text, delimiters = text[declared.end() :], declared[1].strip('"') or delimiters

    start = text[: text.index("\n", min(_HEAD, len(text) - 1)) + 1]
    heads = {mark: Records(start, mark).lenient(HEADER_ROWS) for mark in delimiters}
    found = {mark: header.find(head, wanted) for mark, head in heads.items()}
    delimiter = max(found, key=lambda mark: found[mark][0])
    score, index = found[delimiter]
    spaced, spaced_index = aligned.find_header(start.split("\n", HEADER_ROWS)[:-1], wanted)
    # Spaces split any line, so a real delimiter wins unless they find every column and it does not.
    is_better = spaced.found == len(wanted.names) and spaced[:2] > score[:2]
    if is_better or not (score.found or score.is_wide):
        table = aligned.read(text.split("\n"), spaced_index, wanted)
    else:
        table = _collect(text, delimiter, heads[delimiter], index, wanted)
    table.guessed_encoding = guess
    return table


def _collect(text: str, delimiter: str, head: list[Row], index: int, wanted: Wanted) -> Table:
    headings, first = header.names_in(head[index][1], wanted), head[index + 1 :]
    if _has_row_names(headings, first, wanted.select(headings), delimiter):
        headings = ["", *headings]
    collector = grid.Collector(headings, wanted, first)
    selection = collector.selection
    levels = {
        at: {fields[at].strip() for _, fields in first if at < len(fields)}
        for at in selection.factors
    }

    def is_run(fields: list[str]) -> bool:
        return (
            len(fields) > max(*selection.responses, *selection.factors)
            and selection.has_response(fields)
            and any(fields[at].strip() in known for at, known in levels.items())
        )

    records = Records(text, delimiter)
    records.lenient(index + 1)
    while records:
        if not records.plain(collector.take_plain):
            collector.take(records.careful(is_run))
    table = collector.table()
    table.delimiter = delimiter
    return table


def _has_row_names(
    headings: Sequence[str], rows: Sequence[Row], selection: Selection, delimiter: str
) -> bool:
    """R's write.table names its rows in a first column that has no heading."""
    records = [fields for _, fields in rows if filled(fields) and not is_marked(fields)]
    is_wider = all(len(fields) == len(headings) + 1 for fields in records)
    if not (is_wider and len({fields[0] for fields in records}) == len(records) > 2):
        return False
    after = selection.after_response
    if delimiter == "," and after and all(grid.may_be_split(fields, after) for fields in records):
        return False

    def fits(shift: int) -> bool:
        """Whether the responses are numbers, and the levels recur."""
        responses = [fields[at + shift] for fields in records for at in selection.responses]
        given = [value for value in responses if not is_missing(value)]
        levels = ({fields[at + shift] for fields in records} for at in selection.factors)
        are_numbers = not responses or 2 * sum(map(is_number, given)) > len(given)
        return are_numbers and max(map(len, levels)) < len(records)

    # The other reading is that every row ends with a spare delimiter.
    return fits(1) and not (all(is_blank(fields[-1]) for fields in records) and fits(0))
