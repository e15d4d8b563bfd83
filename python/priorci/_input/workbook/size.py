"""Whether a zipped workbook would fit in memory, found without unpacking it all at once."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000

_WIDE_COLUMN = re.compile(rb'c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'c r="[A-Z]+(\d+)"[^>/]*>')
_PART = 1 << 22
_OVERLAP = 1 << 12  # longer than any cell's tag


def is_too_large(archive: zipfile.ZipFile) -> bool:
    """The reader lays out a sheet's whole used area, so one far cell could exhaust the memory."""
    if sum(item.file_size for item in archive.infolist()) > MOST_UNPACKED_BYTES:
        return True
    for name in (n for n in archive.namelist() if "worksheets/" in n and n.endswith(".xml")):
        width = max(map(column_number, matches(archive, name, _WIDE_COLUMN)), default=0)
        if width and width * max(map(int, matches(archive, name, _ROW))) > MOST_CELLS:
            return True
    return False


def matches(archive: zipfile.ZipFile, name: str, pattern: re.Pattern[bytes]) -> Iterator[bytes]:
    with archive.open(name) as file:
        xml = b""
        while part := file.read(_PART):
            xml = xml[-_OVERLAP:] + part
            yield from set(pattern.findall(xml))


def column_number(letters: bytes) -> int:
    return int(sum((code - 64) * 26**k for k, code in enumerate(letters[::-1])))
