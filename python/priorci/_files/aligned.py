"""Text whose columns are set apart by spaces. Labels may hold spaces, and values may be blank."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .rows import Collector, Row, Score, find_header, headings_in
from .table import ColumnNames, Table

Splitter = Callable[[str], list[str]]

_WORD = re.compile(r'"[^"]*"|\S+')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_RULER = re.compile(r"\s*([-=_+|]{3,}[-=_+|\s]*)?")
_NUMBERED = re.compile(r"\s*#\d")
_WIDEST_LINE = 2000


def words_of(line: str) -> list[str]:
    """Return the line's fields, split at every space outside quotes."""
    return [word.strip('"') for word in _WORD.findall(line)] if '"' in line else line.split()


def phrases_of(line: str) -> list[str]:
    """Return the line's fields, split at tabs and at runs of two or more spaces."""
    return [phrase.strip('"') for phrase in _WIDE_GAP.split(line.strip())]


def _uncommented(line: str) -> str:
    """Return a header without the "#" that NumPy's savetxt puts before it."""
    return " " + line[1:] if line.startswith("# ") else line


def header_of(lines: Sequence[str], wanted: ColumnNames) -> tuple[Score, int]:
    """Return the score and index of the likeliest header, as `find_header` does for delimited rows.

    A name of several words is found if they stand in order.
    """
    longest = max(len(name.split()) for name in wanted.names)
    rows: list[Row] = []
    for number, line in enumerate(lines):
        words = [] if _RULER.fullmatch(line) else words_of(line[:_WIDEST_LINE])
        runs = [
            " ".join(words[i : i + n + 1]) for n in range(longest) for i in range(len(words) - n)
        ]
        rows.append((number, runs))
    return find_header(rows, wanted)


def read(lines: list[str], start: int, wanted: ColumnNames) -> Table:
    """Return the table whose header is at line `start`, split so that every row fits."""
    lines[start] = _uncommented(lines[start])
    used = [i for i in range(start + 1, len(lines)) if not _RULER.fullmatch(lines[i])]
    marked = {i for i in used if lines[i].lstrip().startswith("#")}
    # Comments need not line up, so the other rows set the columns. "#1" is a label.
    laid_out = [i for i in used if i not in marked or _NUMBERED.match(lines[i])]
    if all(i in marked for i in laid_out):
        laid_out = [i for i in used if lines[i].split()[0].strip("#")]
    best_names = headings_in(words_of(lines[start]), wanted)
    misfit = None
    for split in _splitters(lines, start, laid_out):
        names = headings_in(split(lines[start]), wanted)
        if wanted.count_found(names) < len(wanted.names):
            continue
        best_names = names
        misfit = next((i for i in laid_out if len(split(lines[i])) != len(names)), None)
        if misfit is None:
            loose = marked.difference(laid_out)
            rows: list[Row] = [
                (i + 1, _comment(lines[i], split, len(names)) if i in loose else split(lines[i]))
                for i in used
            ]
            collector = Collector(names, wanted, rows)
            collector.take_all(rows)
            return collector.table()
    wanted.select(best_names)
    raise ValueError(
        f"row {(misfit or start) + 1} does not have a value under each heading, and spaces alone "
        "cannot tell which is which: line the columns up, write NA for a missing value, or save "
        "the file as CSV"
    )


def _comment(line: str, split: Splitter, width: int) -> list[str]:
    """Return a commented line's fields if they make a whole row, or else the line.

    The comment's mark stays on the first field.
    """
    bare = line.lstrip().lstrip("#")
    mark = "# " if bare[:1].isspace() else "#"
    for fields in (phrases_of(bare), words_of(bare), words_of(bare)[1:], split(bare.lstrip())):
        if len(fields) == width:
            return [mark + fields[0], *fields[1:]]
    return [line]


def _splitters(lines: list[str], start: int, used: list[int]) -> Iterator[Splitter]:
    """Yield the ways of splitting a line, the least likely to fit by accident first."""
    yield phrases_of
    if cuts := _cuts(lines[start], [lines[i] for i in used]):
        spans = list(zip([0, *cuts], [*cuts, None], strict=True))
        yield lambda line: [line.expandtabs()[a:b].strip().strip('"') for a, b in spans]
    yield words_of
    names = [words_of(lines[i])[0] for i in used]
    if len(set(names)) == len(names):  # R's row names
        yield lambda line: words_of(line)[0 if line is lines[start] else 1 :]


def _cuts(headings: str, rows: list[str]) -> list[int]:
    """Return where the later columns start, each after a gap that is in every line."""
    lines = [line.expandtabs().rstrip() for line in (headings, *rows)]
    width = max(map(len, lines))
    if width > _WIDEST_LINE:
        return []
    inked = np.zeros(width, bool)
    for first in range(0, len(lines), 4096):
        codes = np.array(lines[first : first + 4096], dtype=f"U{width}").view(np.uint32)
        inked |= (codes.reshape(-1, width) > ord(" ")).any(axis=0)
    cuts: list[int] = []
    last_end = None
    has_anchor = False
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
        last_end = end
        has_anchor = has_anchor or is_anchor
    return cuts
