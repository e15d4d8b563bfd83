"""A report's content, and its layout as plain text or as HTML."""

from __future__ import annotations

import dataclasses
import html
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from .._phrases import printable

_NOTES = '<p style="font-size: 90%">'
_LINED_UP = '<p style="white-space: pre-wrap; font-family: monospace">'
# These classes keep MathJax, old and new, from typesetting a label with dollar signs.
_OPENING = '<div class="priorci tex2jax_ignore mathjax_ignore">'


@dataclass(frozen=True)
class Report:
    """A report's content: lines of heading, a table of text, and lines of notes."""

    heading: list[str]
    columns: list[str]
    rows: list[list[str]]
    label_columns: int  # the first so many hold names, and the rest numbers
    notes: list[str]

    def reworded(self, reword: Callable[[str], str]) -> Report:
        """Return the report with its sentences, but not its table, passed through `reword`."""
        heading, notes = (list(map(reword, lines)) for lines in (self.heading, self.notes))
        return dataclasses.replace(self, heading=heading, notes=notes)

    def padded(self, escape: Callable[[str], str] = printable) -> list[list[str]]:
        """Return the headings and the rows, with the cells of each column made equally wide."""
        table = [[escape(cell) for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*table, strict=True)]

        def padded(i: int, cell: str) -> str:
            padding = " " * (widths[i] - _width(cell))
            return cell + padding if i < self.label_columns else padding + cell

        return [[padded(*item) for item in enumerate(row)] for row in table]

    def text(self) -> str:
        """Return the report as plain text, with the table's columns lined up."""
        parts = ["\n".join(map(printable, self.heading))]
        if self.rows:
            parts.append("\n".join("   ".join(row).rstrip() for row in self.padded()))
        return "\n\n".join([*parts, "\n".join(map(printable, self.notes)).strip("\n")])

    def html_table(self) -> str:
        """Return the table alone as HTML."""

        def row(cells: list[str], tag: str) -> str:
            sides = ["left" if i < self.label_columns else "right" for i in range(len(cells))]
            items = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(items)}</tr>"

        body = "\n".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.columns, 'th')}</thead><tbody>{body}</tbody></table>"

    def html(self) -> str:
        """Return the report as HTML, for a notebook."""
        title, *details = map(html.escape, self.heading)
        parts = [_OPENING, f"<p>{'<br>'.join([f'<strong>{title}</strong>', *details])}</p>"]
        parts += [self.html_table()] if self.rows else []
        start = _LINED_UP if any("   " in line for line in self.notes) else _NOTES
        return "\n".join(
            [*parts, f"{start}{'<br>'.join(map(html.escape, self.notes))}</p>", "</div>"]
        )


def _width(text: str) -> int:
    """Return the columns that the text takes on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
