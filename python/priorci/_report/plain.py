"""A summary as plain text."""

from __future__ import annotations

import unicodedata

from .summary import Summary


def printable(text: str) -> str:
    """A label must not move the cursor or start a new line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def render(summary: Summary) -> str:
    parts = ["\n".join(map(printable, summary.heading))]
    if summary.rows:
        table = [[printable(cell) for cell in row] for row in (summary.columns, *summary.rows)]
        widths = [max(map(_width, column)) for column in zip(*table, strict=True)]

        def padded(i: int, cell: str) -> str:
            padding = " " * (widths[i] - _width(cell))
            return cell + padding if i < summary.label_columns else padding + cell

        parts.append("\n".join("   ".join(padded(*item) for item in enumerate(r)) for r in table))
    return "\n\n".join([*parts, "\n".join(summary.notes)])
