"""Text files. The delimiter is the one that makes a header of the columns asked for."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from . import aligned, decoding, grid
from .grid import Row
from .table import Table, check_rows

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


def read(content: bytes, wanted: Sequence[Any], encoding: Any) -> Table:
    text, guess = decoding.decode(content, wanted, encoding)
    check_rows(text.count("\n") - grid.HEADER_ROWS)
    lines = text.split("\n")
    del text
    if not any(line.strip() for line in lines):
        raise ValueError("the file is empty")
    declared = _DECLARATION.fullmatch(lines[0])
    if declared:
        lines[0] = ""

    delimiters = declared[1] if declared and declared[1] != '"' else _DELIMITERS
    heads = {delimiter: _head(lines, delimiter) for delimiter in delimiters}
    found = {delimiter: grid.find_header(head, wanted) for delimiter, head in heads.items()}
    delimiter = max(found, key=lambda each: found[each][0])
    score, index = found[delimiter]
    spaced_score, spaced_index = aligned.find_header(lines[: grid.HEADER_ROWS], wanted)
    # Spaces split any line, so a real delimiter wins unless they find every column and it does not.
    if (spaced_score[0] == len(wanted) and spaced_score[:2] > score[:2]) or not score[2] + score[0]:
        table = aligned.read(lines, spaced_index, wanted)
    else:
        number, header = heads[delimiter][index]
        rows = _records(lines, delimiter, number + "".join(header).count("\n"), len(header))
        if delimiter != "," and _has_row_names(header, heads[delimiter][index + 1 :]):
            header = ["", *header]
        table = grid.collect(header, rows, wanted)
        table.delimiter = delimiter
    table.guessed_encoding = guess
    return table


def _reader(lines: Iterator[str], delimiter: str) -> Any:
    return csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)


def _head(lines: list[str], delimiter: str) -> list[Row]:
    """The first rows. A title's stray quote must not swallow the lines below it."""
    rows: list[Row] = []
    at = 0
    while at < min(len(lines), grid.HEADER_ROWS):
        span = next((n for n in (1, 2, 3) if "".join(lines[at : at + n]).count('"') % 2 == 0), 1)
        reader = _reader((line[:100_000] for line in lines[at : at + span]), delimiter)
        try:
            rows.append((at + 1, next(reader)))
        except csv.Error:
            rows.append((at + 1, []))
        at += max(reader.line_num, 1)
    return rows


def _records(lines: list[str], delimiter: str, skip: int, width: int) -> Iterator[Row]:
    reader = _reader(itertools.islice(lines, skip, None), delimiter)
    last = skip
    try:
        for fields in reader:
            first, last = last + 1, skip + reader.line_num
            if last > first and _swallows_rows(fields, delimiter, width):
                raise csv.Error
            yield first, fields
    except csv.Error:
        row = first if reader.line_num + skip == last else last + 1
        raise ValueError(
            f"row {row} opens a quotation mark that is not closed, or has an overlong value"
        ) from None


def _swallows_rows(fields: list[str], delimiter: str, width: int) -> bool:
    """Whether a value that runs over several lines holds what look like whole rows."""
    later_lines = (line for field in fields for line in field.split("\n")[1:])
    return any(line.count(delimiter) >= width - 1 for line in later_lines)


def _has_row_names(header: Sequence[str], rows: Sequence[Row]) -> bool:
    """R's write.table numbers its rows in a first column that has no heading."""
    records = [fields for _, fields in rows if grid.filled(fields)]
    names = {fields[0] for fields in records}
    is_wider = all(len(fields) == len(header) + 1 and fields[-1].strip() for fields in records)
    return is_wider and len(names) == len(records) > 2 and all(map(str.isdigit, names))
