"""Which rows that start with # are comments. Such a row may also be a run: "#1" is a fair label."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..._warn import warn
from ..table import some_rows
from ..wanted import Selection
from .header import Row, filled, is_blank, is_marked

_SPREADSHEET_ERROR = re.compile(r"#(N/?A|[A-Z/0]+[!?]|#+)", re.IGNORECASE)


class Comments:
    """Judges each marked row against the first fields of the rows seen so far."""

    def __init__(self, selection: Selection, width: int) -> None:
        self._selection, self._width = selection, width
        self._labelled = selection.labelled
        self._plain: set[str] = set()  # the levels, or the shapes of other first fields
        self._runs: Counter[str] = Counter()  # how often each marked one leads a whole run
        self._styles: Counter[str] = Counter()
        self._dropped: list[int] = []
        self._doubtful: list[int] = []

    def removed_from(self, rows: list[Row]) -> list[Row]:
        marked = [row for row in rows if is_marked(row[1])]
        self._styles["plain"] += len(rows) - len(marked)
        if marked or not self._plain:
            leads = {str(fields[0]).strip() for _, fields in rows if not is_marked(fields)}
            self._plain |= leads if 0 in self._labelled else set(map(_shape, leads))
        for _, fields in marked:
            if self._is_whole_run(fields):
                self._runs[fields[0].strip()] += 1
                self._styles[_style(fields[0].strip())] += 1
        comments = {number: fields for number, fields in marked if self._is_comment(number, fields)}
        self._dropped += [
            number for number, fields in comments.items() if self._is_whole_run(fields)
        ]
        return [row for row in rows if row[0] not in comments] if comments else rows

    def report(self) -> None:
        if self._dropped:
            warn(f"{some_rows(self._dropped)} commented out with #, and left out of the analysis")
        if self._doubtful:
            warn(
                f"{some_rows(self._doubtful)} counted, though marked with #: to comment a row "
                "out, put a space after the #"
            )

    def _is_whole_run(self, fields: Sequence[Any]) -> bool:
        bare = [fields[0].strip().lstrip("#"), *fields[1:], *[""] * self._width]
        return (
            not filled(fields[self._width :])
            and not any(at and is_blank(bare[at]) for at in self._labelled)
            and self._selection.has_response(bare)
        )

    def _is_comment(self, number: int, fields: Sequence[Any]) -> bool:
        lead = fields[0].strip()
        inner, style = lead[1:].strip(), _style(lead)
        if filled(fields) == 1 or inner in self._runs:
            return True
        if _SPREADSHEET_ERROR.fullmatch(lead) and lead.strip("#"):
            return False
        if 0 in self._selection.measured:
            return not _SPREADSHEET_ERROR.fullmatch(lead)
        if 0 in self._labelled:
            if inner in self._plain:
                return True
            is_like_a_label = style == "tight" and not inner[0].isalpha()
            if lead not in self._runs:
                return not is_like_a_label
            return len(self._plain) >= 2 and not is_like_a_label  # a factor needs two levels
        if style == "spaced":
            return self._styles.total() > self._styles[style] or not self._is_whole_run(fields)
        if _shape(inner) in self._plain:
            return True
        if 2 * self._styles[style] >= self._styles.total():
            return lead not in self._runs and inner[0].isalpha()
        if lead in self._runs:
            self._doubtful.append(number)
        return lead not in self._runs


def _style(lead: str) -> str:
    return "spaced" if lead[1:2] in ("", " ", "#") else "tight"


def _shape(text: str) -> str:
    """The same for pot7 and pot12."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text))
