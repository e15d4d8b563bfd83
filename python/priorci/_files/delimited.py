"""Text files: their encoding, their records, and the delimiter that makes a header of the names."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .. import _core
from .._spelling import is_missing, is_number
from . import aligned
from .rows import (
    HEADER_ROWS,
    Collector,
    Row,
    filled,
    find_header,
    headings_in,
    is_blank,
    is_marked,
    may_be_split,
)
from .table import ColumnNames, Selection, Table, check_rows

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=(.)"?(?:[,;]|[^\S\n])*(?=\n)', re.IGNORECASE)
# Stata's esttab writes each cell as the formula ="text", so that Excel will not reformat it.
_TEXT_FORMULA = re.compile(r'(?<![^\n\t;,|])=(?="[^"\n]*"[\n\t;,|])')
_HEAD = 1 << 21  # characters in which to look for the header

_PIECE = 1 << 16  # characters: few enough to stay in the processor's cache

# The encodings that tables are really saved in. With Windows-1250 or Korean among them, a lone "µg"
# or "Genève" would no longer be read as Windows-1252.
_UNICODE = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"
_ENCODINGS = *_UNICODE, "cp1252", "cp1251", "cp1253", "cp1254", "cp932", "gb18030"


def read(content: bytes, wanted: ColumnNames, encoding: Any) -> Table:
    """Return the wanted columns of a text file, by the delimiter that finds most of them."""
    text, delimiters, guess = _text_of(content, encoding)
    start = text[: text.index("\n", min(_HEAD, len(text) - 1)) + 1]
    heads = {mark: _Records(start, mark).lenient(HEADER_ROWS) for mark in delimiters}
    headers = {mark: find_header(head, wanted) for mark, head in heads.items()}
    delimiter = max(headers, key=lambda mark: headers[mark][0])
    score, index = headers[delimiter]
    spaced, spaced_index = aligned.header_of(start.split("\n", HEADER_ROWS)[:-1], wanted)
    # Spaces split any line, so a real delimiter wins unless they find every column and it does not.
    is_better = spaced.names == len(wanted.names) and spaced[:2] > score[:2]
    if is_better or not (score.names or score.is_wide):
        table = aligned.read(text.split("\n"), spaced_index, wanted)
    else:
        table = _collect(text, delimiter, heads[delimiter], index, wanted)
    table.encoding = guess
    return table


def readings(content: bytes, encoding: Any) -> Iterator[tuple[str, list[Row]]]:
    """Yield each likely delimiter of a small file, with the rows that it gives."""
    text, delimiters, _ = _text_of(content, encoding)
    text = _TEXT_FORMULA.sub("", text)
    for mark in delimiters:
        if mark in text or mark == delimiters[0]:
            yield mark, _Records(text, mark).lenient(len(text))
    for split in (aligned.phrases_of, aligned.words_of):
        yield " ", list(enumerate(map(split, text.split("\n")), 1))


def _text_of(content: bytes, encoding: Any) -> tuple[str, str, str | None]:
    """Return the file's text, its possible delimiters, and its code page if that had to be guessed.

    The text always ends with a line end.
    """
    text, guess = _decode(content, encoding)
    check_rows(text.count("\n") - HEADER_ROWS)
    if not text or text.isspace():
        raise ValueError("the file is empty")
    text += "" if text.endswith("\n") else "\n"
    if declared := _DECLARATION.match(text):
        return text[declared.end() :], declared[1].strip('"') or _DELIMITERS, guess
    return text, _DELIMITERS, guess


def _collect(text: str, delimiter: str, head: list[Row], index: int, wanted: ColumnNames) -> Table:
    """Return the table whose header is row `index` of `head`, which holds the file's first rows."""
    headings = headings_in(head[index][1], wanted)
    first = head[index + 1 :]
    if _has_row_names(headings, first, wanted.select(headings), delimiter):
        headings = ["", *headings]
    collector = Collector(headings, wanted, first)
    selection = collector.selection
    levels = {
        at: {fields[at].strip() for _, fields in first if at < len(fields)}
        for at in selection.factors
    }

    def is_run(fields: list[str]) -> bool:
        return (
            len(fields) > max([*selection.responses, *selection.factors])
            and selection.has_response(fields)
            and any(fields[at].strip() in known for at, known in levels.items())
        )

    records = _Records(text, delimiter)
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
    """Return whether each row starts with a name that has no heading, as in R's write.table."""
    records = [fields for _, fields in rows if filled(fields) and not is_marked(fields)]
    is_wider = all(len(fields) == len(headings) + 1 for fields in records)
    if not (is_wider and len({fields[0] for fields in records}) == len(records) > 2):
        return False
    after = selection.after_response
    if delimiter == "," and after and all(may_be_split(fields, after) for fields in records):
        return False

    def fits(shift: int) -> bool:
        """Return whether the columns look right when they are moved that far."""
        responses = [fields[at + shift] for fields in records for at in selection.responses]
        given = [value for value in responses if not is_missing(value)]
        levels = ({fields[at + shift] for fields in records} for at in selection.factors)
        are_numbers = not responses or 2 * sum(map(is_number, given)) > len(given)
        return are_numbers and max(map(len, levels)) < len(records)

    # The other reading is that every row ends with a spare delimiter.
    return fits(1) and not (all(is_blank(fields[-1]) for fields in records) and fits(0))


class _Records:
    """A cursor over text that ends with a line end. A record may span lines."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text = text
        self._delimiter = delimiter
        self._at = 0
        self.number = 1

    def __bool__(self) -> bool:
        return self._at < len(self._text)

    def lenient(self, count: int) -> list[Row]:
        """Return the next records, among which titles may be.

        A stray quote affects only its own line.
        """
        rows: list[Row] = []
        while self and len(rows) < count:
            try:
                fields, lines, _ = self._parse(self._lines(), strict=True)
            except csv.Error:
                fields, lines = self._alone(next(self._lines()))
            rows.append(self._advance(fields, lines))
        return rows

    def careful(self, is_run: Callable[[list[str]], bool]) -> list[Row]:
        """Return the records that start in the next piece of text.

        `is_run` says if fields look like a run.
        """
        rows = []
        end = self._piece_end()
        while self._at < end:
            line = self._text[self._at : self._text.index("\n", self._at) + 1]
            if '"' not in line:
                fields = line[:-1].split(self._delimiter)
                lines = [line]
            elif line.lstrip().startswith("# "):
                fields, lines = self._alone(line)
            else:
                fields, lines = self._quoted(is_run)
            rows.append(self._advance(fields, lines))
        return rows

    def plain(self, take: Callable[[int, int, list[str]], bool]) -> bool:
        """Offer the next piece of text to `take` by columns, and return whether it was taken.

        That is the fast path, for lines that are all records of one width.
        """
        end = self._piece_end()
        mark = self._delimiter
        columns = _core.split_columns(self._text[self._at : end], mark) if mark.isascii() else []
        lines = self._text.count("\n", self._at, end)
        if not columns or not take(self.number, lines, columns):
            return False
        self._at = end
        self.number = self.number + lines
        return True

    def _quoted(self, is_run: Callable[[list[str]], bool]) -> tuple[list[str], list[str]]:
        """Return a quoted record's fields and lines, or refuse a quote that swallows runs."""
        try:
            fields, lines, is_open = self._parse(self._lines())
        except csv.Error:
            pass
        else:
            # Two stray quotes make one long value of the runs between them.
            bare = (line.replace('"', "").split(self._delimiter) for line in lines[1:])
            runs = len(lines) > 1 and is_run(self._alone(lines[0])[0]) + sum(map(is_run, bare))
            if runs < 2 and not (is_open and "".join(lines[1:]).strip()):
                return fields, lines
        raise ValueError(
            f"row {self.number} opens a quotation mark that is not closed, or has an overlong value"
        )

    def _parse(
        self, source: Iterator[str], strict: bool = False
    ) -> tuple[list[str], list[str], bool]:
        """Return a record's fields, its lines, and whether a quotation was left open."""
        lines = []
        is_open = False

        def feed() -> Iterator[str]:
            nonlocal is_open
            for line in source:
                lines.append(line)
                yield line
            is_open = True

        return next(self._reader(feed(), strict)), lines, is_open

    def _alone(self, line: str) -> tuple[list[str], list[str]]:
        """Return one line's fields and the line itself, as a whole record whatever its quotes."""
        try:
            fields, _, is_open = self._parse(iter([line]))
        except csv.Error:
            is_open = True
        return line[:-1].replace('"', "").split(self._delimiter) if is_open else fields, [line]

    def _reader(self, lines: Iterator[str], strict: bool = False) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=strict)

    def _lines(self) -> Iterator[str]:
        at = self._at
        while at < len(self._text):
            start = at
            at = self._text.index("\n", at) + 1
            yield self._text[start:at]

    def _advance(self, fields: list[str], lines: list[str]) -> Row:
        row = self.number, fields
        self._at += sum(map(len, lines))
        self.number += len(lines)
        return row

    def _piece_end(self) -> int:
        return self._text.index("\n", min(self._at + _PIECE, len(self._text) - 1)) + 1


def _decode(content: bytes, encoding: Any) -> tuple[str, str | None]:
    """Return the text with plain line ends, and its code page if one was detected."""
    page = None
    if encoding is None:
        import chardet

        found = chardet.detect(content, max_bytes=len(content) or 1, include_encodings=_ENCODINGS)
        if (encoding := found["encoding"]) is None:
            raise ValueError("the file is not text or a workbook: save it as CSV, xlsx, xls or ods")
        page = None if encoding.lower().startswith(("utf", "ascii")) else encoding
    elif not isinstance(encoding, str):
        raise TypeError(f'encoding must be a name, such as "cp1250", not {encoding!r}')
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except LookupError:
        raise ValueError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        row = content[: error.start].count(b"\n") + 1
        raise ValueError(
            f"the file is not {encoding} text at row {row}: name its encoding with `encoding`, or "
            "save it as UTF-8"
        ) from None
    if "\r" in text:
        for ending in ("\r\r\n", "\r\n", "\r"):
            text = text.replace(ending, "\n")
    return text.replace("\u2028", "\n"), page
