"""Finding the header among a file's first rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..table import Merged
from ..wanted import Wanted

Row = tuple[int, Sequence[Any]]  # its number in the file, and its fields

HEADER_ROWS = 200  # the header must be among the first so many


class Score(NamedTuple):
    """How much a row is like the header, in order of weight."""

    found: int
    leads_data: bool
    is_wide: bool


def is_blank(field: Any) -> bool:
    return isinstance(field, str) and not field.strip()


def filled(fields: Sequence[Any]) -> int:
    return sum(not is_blank(field) for field in fields)


def is_marked(fields: Sequence[Any]) -> bool:
    """Whether the row starts as a comment does."""
    return bool(fields) and isinstance(fields[0], str) and fields[0].lstrip().startswith("#")


def names_in(fields: Sequence[Any], wanted: Wanted) -> list[Any]:
    """A row as headings. NumPy's savetxt, among others, writes them as a comment."""
    names = [("" if f.is_beside else f.value) if isinstance(f, Merged) else f for f in fields]
    if is_marked(names):
        bare = [names[0].lstrip().lstrip("#").strip().strip('"'), *names[1:]]
        return max(names, bare, key=wanted.count_found)
    return names


def find(rows: Sequence[Row], wanted: Wanted) -> tuple[Score, int]:
    """The row most like the header: a score to compare with other readings, and its index.

    A title may hold the columns' names too, so the header is the row with the most of them that
    has a row of its own width below it.
    """
    best = Score(0, False, False), 0
    used = [(i, fields) for i, (_, fields) in enumerate(rows) if filled(fields)]
    found = [wanted.count_found(names_in(fields, wanted)) for _, fields in used]
    for k, (i, fields) in enumerate(used):
        later = range(k + 1, len(used))
        below = next((j for j in later if not is_marked(used[j][1])), min(k + 1, len(used) - 1))
        width = filled(used[below][1])
        leads_data = below > k and width > 1 and found[below] < len(wanted.names)
        is_wide = filled(fields) >= max(2, width)
        score = Score(found[k], leads_data and (is_wide or found[k] > 0), is_wide)
        is_comment_outdone = score == best[0] and score.found and is_marked(rows[best[1]][1])
        if score > best[0] or (is_comment_outdone and not is_marked(fields)):
            best = score, i
    return best
