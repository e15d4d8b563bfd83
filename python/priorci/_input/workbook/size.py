"""Whether a workbook can be read quickly, found before the reader lays out any sheet.

The reader fills a sheet's whole used area, from A1 to its last row and column. So one stray cell,
far from the data, could take gigabytes.
"""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000
# A used area may be mostly empty up to these sizes, each of which takes about a second to read.
_MOST_EMPTY_CELLS, _MOST_EMPTY_ROWS = 2_000_000, 150_000
_MOSTLY_EMPTY = 20  # cells of the area for each filled one

_FILLED_CELL = re.compile(rb"""c\s(?:[^<>]*?\s)?r=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)>""")
_PART = 1 << 22


@dataclass
class Extent:
    rows: int = 0
    columns: int = 0
    filled: int = 0  # cells

    def include(self, row: int, column: int, cells: int) -> None:
        """The row and the column count from 1."""
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.filled += cells

    def fault(self) -> str | None:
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
    for xml in parts(archive, path):
        if cells := _FILLED_CELL.findall(xml):
            letters, rows = zip(*cells, strict=True)
            extent.include(max(map(int, rows)), max(map(column_number, set(letters))), len(cells))
    return extent


def parts(archive: zipfile.ZipFile, path: str) -> Iterator[bytes]:
    """The file's XML, cut between tags."""
    with archive.open(path) as file:
        rest = b""
        while part := file.read(_PART):
            whole, end, rest = (rest + part).rpartition(b">")
            yield whole + end


def column_number(letters: bytes) -> int:
    return int(sum((code - 64) * 26**k for k, code in enumerate(letters[::-1])))
