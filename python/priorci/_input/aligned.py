"""Text whose columns are set apart by spaces. Labels may hold spaces, and values may be blank."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from . import grid
from .table import Table, count_found, find_columns

Splitter = Callable[[str], list[str]]

_WORD = re.compile(r'"[^"]*"|\S+')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_RULER = re.compile(r"\s*(#+(\s.*)?|[-=_+|]{3,}[-=_+|\s]*)?")  # "#1" is a label, not a comment
_WIDEST_LINE = 2000


def _words(line: str) -> list[str]:
    return [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()


def _phrases(line: str) -> list[str]:
    return [phrase.strip('"') for phrase in _WIDE_GAP.split(line.strip())]


def _uncommented(header: str) -> str:
    """NumPy's savetxt writes the header as a comment."""
    return " " + header[1:] if header.startswith("# ") else header


def find_header(lines: Sequence[str], wanted: Sequence[Any]) -> tuple[tuple[int, ...], int]:
    """As `grid.find_header`. A name of several words counts if they stand in order."""
    longest = max(len(str(name).split()) for name in wanted)
    rows: list[grid.Row] = []
    for number, line in enumerate(lines):
        line = _uncommented(line)
        words = [] if _RULER.fullmatch(line) else _words(line[:_WIDEST_LINE])
        runs = [
            " ".join(words[i : i + n + 1]) for n in range(longest) for i in range(len(words) - n)
        ]
        rows.append((number, runs))
    return grid.find_header(rows, wanted)


def read(lines: list[str], start: int, wanted: Sequence[Any]) -> Table:
    lines[start] = _uncommented(lines[start])
    used = [i for i in range(start + 1, len(lines)) if not _RULER.fullmatch(lines[i])]
    best_header, misfit = _words(lines[start]), None
    for split in _splitters(lines, start, used):
        header = split(lines[start])
        if count_found(header, wanted) < len(wanted):
            continue
        best_header = header
        misfit = next((i for i in used if len(split(lines[i])) != len(header)), None)
        if misfit is None:
            return grid.collect(header, ((i + 1, split(lines[i])) for i in used), wanted)
    find_columns(best_header, wanted)
    raise ValueError(
        f"row {(misfit or start) + 1} does not have a value under each heading, and spaces alone "
        "cannot tell which is which: line the columns up, write NA for a missing value, or save "
        "the file as CSV"
    )


def _splitters(lines: list[str], start: int, used: list[int]) -> Iterator[Splitter]:
    """From the reading that is hardest to satisfy by accident to the easiest."""
    yield _phrases
    if cuts := _cuts(lines[start], [lines[i] for i in used]):
        spans = list(zip([0, *cuts], [*cuts, None], strict=True))
        yield lambda line: [line.expandtabs()[a:b].strip().strip('"') for a, b in spans]
    yield _words
    numbers = [_words(lines[i])[0] for i in used]
    if len(set(numbers)) == len(numbers) and all(map(str.isdigit, numbers)):  # R's row names
        yield lambda line: _words(line)[0 if line is lines[start] else 1 :]


def _cuts(header: str, rows: list[str]) -> list[int]:
    """Where each column but the first starts: after a gutter that is blank in every line."""
    lines = [line.expandtabs().rstrip() for line in (header, *rows)]
    width = max(map(len, lines))
    if width > _WIDEST_LINE:
        return []
    inked = np.zeros(width, bool)
    for first in range(0, len(lines), 4096):
        codes = np.array(lines[first : first + 4096], dtype=f"U{width}").view(np.uint32)
        inked |= (codes.reshape(-1, width) > ord(" ")).any(axis=0)
    cuts: list[int] = []
    last_end, has_anchor = None, False
    for run in re.finditer(b"\x01+", inked.tobytes()):
        start, end = run.span()
        # One space parts two columns only if each has a heading over values. Otherwise it is
        # inside a label or a name.
        is_anchor = bool(lines[0][start:end].strip()) and any(
            x[start:end].strip() for x in lines[1:]
        )
        if last_end is not None and (start - last_end > 1 or (is_anchor and has_anchor)):
            cuts.append(start)
            has_anchor = False
        last_end, has_anchor = end, has_anchor or is_anchor
    return cuts
