"""An ods sheet's extent, hidden rows, merges and uncalculated formulas (OpenDocument 1.2, 9)."""

from __future__ import annotations

import zipfile

from .marks import Marks, scan


def marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """For every sheet, as one file holds them all."""
    book = _Book()
    with archive.open("content.xml") as file:
        scan(file, book.opened, book.closed)
    return book.sheets


class _Book:
    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        self._row = self._next_row = self._column = 0
        self._place, self._cells = (0, 0), 0  # the open cell, and how many it stands for
        self._groups: list[bool] = []  # whether each open group of rows is folded away

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return max(int(attributes.get(f"number-{name}", 1)), 1)

        if tag == "table":
            self._marks = self.sheets.setdefault(attributes.get("name", ""), Marks())
            self._next_row = 0
        elif tag == "table-row-group":
            self._groups.append(attributes.get("display") == "false")
        elif tag == "table-row":
            self._row, self._column = self._next_row, 0
            self._next_row += count("rows-repeated")
            if attributes.get("visibility", "visible") != "visible" or any(self._groups):
                self._marks.hidden_rows.append(range(self._row, self._next_row))
        elif tag in ("table-cell", "covered-table-cell"):
            place = self._row, self._column
            last = (
                self._row + count("rows-spanned") - 1,
                self._column + count("columns-spanned") - 1,
            )
            if last != place:
                self._marks.merged.append((place, last))
            if "formula" in attributes and "value-type" not in attributes:
                self._marks.uncalculated.append(place)
            self._place, repeats = place, count("columns-repeated")
            self._column += repeats
            self._cells = repeats * (self._next_row - self._row)
            if "value-type" in attributes or "formula" in attributes:
                self._count_as_filled()
        elif tag == "p":
            self._count_as_filled()
            # A formula whose result is empty text has no type, but has its paragraph.
            if self._marks.uncalculated[-1:] == [self._place]:
                self._marks.uncalculated.pop()

    def _count_as_filled(self) -> None:
        self._marks.extent.include(self._next_row, self._column, self._cells)
        self._cells = 0

    def closed(self, tag: str) -> None:
        if tag == "table-row-group":
            self._groups.pop()
