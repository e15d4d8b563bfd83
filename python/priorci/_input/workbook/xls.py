"""An xls sheet's hidden rows, from its ROW records ([MS-XLS] 2.4.221) in the compound file."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

from .marks import Marks

_BOF, _EOF, _SHEET, _ROW = 0x809, 0x0A, 0x85, 0x208
_ZERO_HEIGHT = 0x20
_LAST_SECTOR = 0xFFFFFFFA  # numbers above it end a chain


def marks(content: bytes, index: int) -> Marks:
    """Of the sheet with that index, counting from 0."""
    stream = _workbook_stream(content)
    starts = [_words(body[:4])[0] for kind, body in _records(stream, 0) if kind == _SHEET]
    rows = (
        struct.unpack_from("<H10xH", body)
        for kind, body in _records(stream, starts[index])
        if kind == _ROW
    )
    return Marks([range(row, row + 1) for row, flags in rows if flags & _ZERO_HEIGHT])


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Up to the end of the substream that starts there. A chart is one within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
        depth += (kind == _BOF) - (kind == _EOF)
        if depth == 0:
            return


def _workbook_stream(content: bytes) -> bytes:
    """[MS-CFB]: a stream is a chain of sectors, or of small sectors within the root's stream."""
    size, small_size = (1 << shift for shift in struct.unpack_from("<HH", content, 30))
    directory, _, cutoff, small_table, _, more, extensions = _words(content[48:76])
    body = content[size:]

    def sector(number: int) -> bytes:
        return body[number * size : (number + 1) * size]

    places = list(_words(content[76:512]))
    for _ in range(min(extensions, len(body) // size)):
        *listed_here, more = _words(sector(more))
        places += listed_here
    table = _words(b"".join(sector(at) for at in places if at <= _LAST_SECTOR))
    listed = _chain(body, size, table, directory)
    entries = [listed[at : at + 128] for at in range(0, len(listed), 128)]
    names = [entry[:64].decode("utf-16-le", "replace").split("\0")[0].lower() for entry in entries]
    first, length = _words(
        entries[names.index("workbook" if "workbook" in names else "book")][116:124]
    )
    if length >= cutoff:
        return _chain(body, size, table, first)
    root = _chain(body, size, table, _words(entries[0][116:120])[0])
    return _chain(root, small_size, _words(_chain(body, size, table, small_table)), first)


def _chain(body: bytes, size: int, table: Sequence[int], at: int) -> bytes:
    parts: list[bytes] = []
    while at < len(table) and len(parts) * size <= len(body):
        parts.append(body[at * size : (at + 1) * size])
        at = table[at]
    return b"".join(parts)


def _words(content: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(content) // 4}I", content)
