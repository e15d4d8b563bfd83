"""What python-calamine does not report of a sheet: its size, hidden rows and uncalculated formulas.

The size is found before the reader lays out any sheet. It fills the whole used area, from A1 to the
last row and column, so one stray cell far from the data could take gigabytes.

The formats are ECMA-376, part 1, section 18.3 (xlsx), and OpenDocument 1.2, chapter 9 (ods).
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from .. import _checks

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000
# A used area may be mostly empty up to these sizes, each of which takes about a second to read.
_MOST_EMPTY_CELLS = 2_000_000
_MOST_EMPTY_ROWS = 150_000
_MOSTLY_EMPTY = 20  # cells of the area for each filled one

_FILLED_CELL = re.compile(rb"""c\s(?:[^<>]*?\s)?r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_PART = 1 << 22

Place = tuple[int, int]  # row and column, from 0

_BOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_WORTH_SCANNING = re.compile(rb"""hidden=["'][1t]|\sht=["']0["']|[<:]f[\s>/]""")


@dataclass
class Extent:
    """The size of a sheet's used area, and how many of its cells are filled."""

    rows: int = 0
    columns: int = 0
    filled: int = 0  # cells

    def include(self, row: int, column: int, cells: int) -> None:
        """Add that many filled cells, which reach that row and column, counting from 1."""
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)
        self.filled += cells

    def fault(self) -> str | None:
        """Return why the sheet is too large to read, or None if it is not."""
        area = self.rows * self.columns
        is_sparse = area > _MOST_EMPTY_CELLS and area > _MOSTLY_EMPTY * self.filled
        size = f"is over the limit of {MOST_CELLS:,} cells in its used area"
        if is_sparse or self.rows > self.filled + _MOST_EMPTY_ROWS:
            return (
                f"{size if area > MOST_CELLS else 'is too large to read'}. It reaches row "
                f"{self.rows:,} and column {self.columns:,}, but is nearly empty: delete the stray "
                "cell that is far from the data, or copy the data to a new workbook"
            )
        return f"{size}: save it as CSV" if area > MOST_CELLS else None


def check_unpacked(archive: zipfile.ZipFile) -> None:
    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
        raise ValueError(
            f"the workbook is over the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB unpacked: copy "
            "the data to a new one, or CSV"
        )


def xlsx_extent(archive: zipfile.ZipFile, path: str) -> Extent:
    extent = Extent()
    for xml in _xml_parts(archive, path):
        if cells := _FILLED_CELL.findall(xml):
            letters, rows = zip(*cells, strict=True)
            extent.include(max(map(int, rows)), max(map(_column_number, set(letters))), len(cells))
    return extent


def _xml_parts(archive: zipfile.ZipFile, path: str) -> Iterator[bytes]:
    """Yield a file's XML in parts, each of which ends between two tags."""
    with archive.open(path) as file:
        rest = b""
        while part := file.read(_PART):
            whole, end, rest = (rest + part).rpartition(b">")
            yield whole + end


def _column_number(letters: bytes) -> int:
    return int(sum((code - 64) * 26**k for k, code in enumerate(letters[::-1])))


@dataclass
class Marks:
    hidden_rows: list[range] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells
    uncalculated: list[Place] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)  # of an ods sheet


def _scan(
    file: IO[bytes],
    opened: Callable[[str, dict[str, str]], None],
    closed: Callable[[str], None] = lambda _: None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Read XML as a stream, and call the handlers with names that have no prefixes."""

    def local(name: str) -> str:
        return name.rpartition(":")[2]

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: opened(
        local(tag), {local(name): value for name, value in attributes.items()}
    )
    parser.EndElementHandler = lambda tag: closed(local(tag))
    parser.CharacterDataHandler = text
    parser.ParseFile(file)


def sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    sheets = (attributes for tag, attributes in _elements(archive, _BOOK) if tag == "sheet")
    link = next(sheet["id"] for sheet in sheets if sheet["name"] == name)
    links = _elements(archive, "xl/_rels/workbook.xml.rels")
    target = next(attributes["Target"] for _, attributes in links if attributes.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def xlsx_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    """Return the hidden rows and the uncalculated formulas of one sheet."""
    book = _elements(archive, _BOOK)
    path = sheet_path(archive, name)
    # A program that cannot calculate stores 0 or nothing, and asks Excel to do it on opening.
    sheet = _XlsxSheet(any(attributes.get("fullCalcOnLoad") in _TRUE for _, attributes in book))
    if any(map(_WORTH_SCANNING.search, _xml_parts(archive, path))):
        with archive.open(path) as file:
            _scan(file, sheet.opened, sheet.closed, sheet.text)
    return sheet.marks


def _elements(archive: zipfile.ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    elements: list[tuple[str, dict[str, str]]] = []
    with archive.open(path) as file:
        _scan(file, lambda tag, attributes: elements.append((tag, attributes)))
    return elements


class _XlsxSheet:
    def __init__(self, has_placeholders: bool) -> None:
        self.marks = Marks()
        self._has_placeholders = has_placeholders
        self._row = self._column = -1
        self._tag = self._value = ""
        self._is_formula = self._is_text = False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Note the row, cell or formula that starts here."""
        self._tag = tag
        if tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self.marks.hidden_rows.append(range(self._row, self._row + 1))
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_number(letters.encode()) - 1 if letters else self._column + 1
            self._is_formula = False
            self._is_text = attributes.get("t") == "str"
            self._value = ""
        elif tag == "f":
            self._is_formula = True

    def text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value += text.strip()

    def closed(self, tag: str) -> None:
        self._tag = ""
        if tag == "c" and self._is_formula:
            is_absent = not self._value and not self._is_text
            if is_absent or (self._has_placeholders and self._value == "0"):
                self.marks.uncalculated.append((self._row, self._column))


def ods_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """Return every sheet's marks by name, as one file holds them all."""
    book = _OdsBook()
    with archive.open("content.xml") as file:
        _scan(file, book.opened, book.closed)
    return book.sheets


class _OdsBook:
    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        self._row = self._next_row = self._column = 0
        self._place, self._cells = (0, 0), 0  # the open cell, and how many it stands for
        self._groups: list[bool] = []  # whether each open group of rows is folded away

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        """Note the sheet, row or cell that starts here.

        A row or a cell may stand for many alike.
        """

        def count(name: str) -> int:
            return max(int(attributes.get(f"number-{name}", 1)), 1)

        if tag == "table":
            self._marks = self.sheets.setdefault(attributes.get("name", ""), Marks())
            self._next_row = 0
        elif tag == "table-row-group":
            self._groups.append(attributes.get("display") == "false")
        elif tag == "table-row":
            self._row = self._next_row
            self._column = 0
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
            self._place = place
            repeats = count("columns-repeated")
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


def xls_marks(content: bytes, index: int) -> Marks:
    """Return the hidden rows of the sheet with that index, counting from 0."""
    xlrd = _checks.optional_module("xlrd", "an xls workbook", "xlrd", "excel")
    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        rows = book.sheet_by_index(index).rowinfo_map
    return Marks([range(row, row + 1) for row in sorted(rows) if rows[row].hidden])
