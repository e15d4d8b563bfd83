"""Delimited text as records. A record may span lines, so nothing else looks at lines."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator

from ... import _core
from ..rows.header import Row

_PIECE = 1 << 16  # characters: few enough to stay in the processor's cache


class Records:
    """A cursor over text that ends with a line end."""

    def __init__(self, text: str, delimiter: str) -> None:
        self._text, self._delimiter = text, delimiter
        self._at, self.number = 0, 1

    def __bool__(self) -> bool:
        return self._at < len(self._text)

    def lenient(self, count: int) -> list[Row]:
        """The next records, where titles may be: a stray quote swallows nothing below it."""
        rows: list[Row] = []
        while self and len(rows) < count:
            try:
                fields, lines, _ = self._parse(self._lines(), strict=True)
            except csv.Error:
                fields, lines = self._alone(next(self._lines()))
            rows.append(self._advance(fields, lines))
        return rows

    def careful(self, is_run: Callable[[list[str]], bool]) -> list[Row]:
        """The records that start in the next piece. `is_run` says if fields look like a run."""
        rows, end = [], self._piece_end()
        while self._at < end:
            line = self._text[self._at : self._text.index("\n", self._at) + 1]
            if '"' not in line:
                fields, lines = line[:-1].split(self._delimiter), [line]
            elif line.lstrip().startswith("# "):
                fields, lines = self._alone(line)
            else:
                fields, lines = self._quoted(is_run)
            rows.append(self._advance(fields, lines))
        return rows

    def plain(self, take: Callable[[int, int, list[str]], bool]) -> bool:
        """Offers the next piece to `take` by columns, if its lines are records of one width."""
        end, mark = self._piece_end(), self._delimiter
        columns = _core.split_columns(self._text[self._at : end], mark) if mark.isascii() else []
        lines = self._text.count("\n", self._at, end)
        if not columns or not take(self.number, lines, columns):
            return False
        self._at, self.number = end, self.number + lines
        return True

    def _quoted(self, is_run: Callable[[list[str]], bool]) -> tuple[list[str], list[str]]:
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
        """One record, the lines that it takes, and whether the text ended inside a quotation."""
        lines, is_open = [], False

        def feed() -> Iterator[str]:
            nonlocal is_open
            for line in source:
                lines.append(line)
                yield line
            is_open = True

        return next(self._reader(feed(), strict)), lines, is_open

    def _alone(self, line: str) -> tuple[list[str], list[str]]:
        """A line as a whole record, whatever its quotes."""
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
            start, at = at, self._text.index("\n", at) + 1
            yield self._text[start:at]

    def _advance(self, fields: list[str], lines: list[str]) -> Row:
        row = self.number, fields
        self._at += sum(map(len, lines))
        self.number += len(lines)
        return row

    def _piece_end(self) -> int:
        return self._text.index("\n", min(self._at + _PIECE, len(self._text) - 1)) + 1
