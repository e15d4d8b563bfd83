"""An xlsx sheet's hidden rows and uncalculated formulas (ECMA-376, part 1, section 18.3)."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile

from .marks import Marks, scan
from .size import column_number, parts

_BOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_WORTH_SCANNING = re.compile(rb"""hidden=["'][1t]|\sht=["']0["']|[<:]f[\s>/]""")
_ERROR_VALUE = re.compile(
    rb"""(\st=["']e["'][^>]*>(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>)#[^<]*""", re.DOTALL
)


def sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    sheets = (attributes for tag, attributes in _elements(archive, _BOOK) if tag == "sheet")
    link = next(sheet["id"] for sheet in sheets if sheet["name"] == name)
    links = _elements(archive, "xl/_rels/workbook.xml.rels")
    target = next(attributes["Target"] for _, attributes in links if attributes.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def marks(archive: zipfile.ZipFile, name: str) -> Marks:
    book, path = _elements(archive, _BOOK), sheet_path(archive, name)
    # A program that cannot calculate stores 0 or nothing, and asks Excel to do it on opening.
    sheet = _Sheet(any(attributes.get("fullCalcOnLoad") in _TRUE for _, attributes in book))
    if any(map(_WORTH_SCANNING.search, parts(archive, path))):
        with archive.open(path) as file:
            scan(file, sheet.opened, sheet.closed, sheet.text)
    return sheet.marks


def with_plain_errors(content: bytes) -> bytes:
    """Older python-calamine refuses a whole sheet for a newer error value, such as #SPILL!."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, _ERROR_VALUE.sub(rb"\1#N/A", old.read(name)))
    return out.getvalue()


def _elements(archive: zipfile.ZipFile, path: str) -> list[tuple[str, dict[str, str]]]:
    found: list[tuple[str, dict[str, str]]] = []
    with archive.open(path) as file:
        scan(file, lambda tag, attributes: found.append((tag, attributes)))
    return found


class _Sheet:
    def __init__(self, has_placeholders: bool) -> None:
        self.marks, self._has_placeholders = Marks(), has_placeholders
        self._row = self._column = -1
        self._tag = self._value = ""
        self._is_formula = self._is_text = False

    def opened(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self.marks.hidden_rows.append(range(self._row, self._row + 1))
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_number(letters.encode()) - 1 if letters else self._column + 1
            self._is_formula, self._is_text, self._value = False, attributes.get("t") == "str", ""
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
