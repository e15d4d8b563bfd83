"""From rows of fields to columns: the header, what belongs to it, the comments and the runs."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .. import _core
from .._phrases import listing
from .._runtime import warn
from .._spelling import is_missing, is_number, tidy
from .summary_rows import summary_tags
from .table import (
    JOINT,
    Coder,
    ColumnNames,
    Measures,
    Merged,
    Selection,
    Table,
    check_rows,
    items,
    some_rows,
    unmerged,
)

Row = tuple[int, Sequence[Any]]  # its number in the file, and its fields

HEADER_ROWS = 200  # the header must be among the first so many

_BATCH = 8192
_SAMPLE_ROWS = 200

_REPLICATE_MARK = re.compile(r"[\W_]*(\d+|\b[IVX]+|\b[A-Za-z])\W*$")
_CENSORED = re.compile(r"\s*[<>≤≥]")

_SPREADSHEET_ERROR = re.compile(r"#(N/?A|[A-Z/0]+[!?]|#+)", re.IGNORECASE)


class Score(NamedTuple):
    """How much a row is like the header. The fields are compared in this order."""

    names: int  # of those that are wanted
    leads_data: bool
    is_wide: bool


def is_blank(field: Any) -> bool:
    return isinstance(field, str) and not field.strip()


def filled(fields: Sequence[Any]) -> int:
    """Return how many of the fields are not blank."""
    return sum(not is_blank(field) for field in fields)


def is_marked(fields: Sequence[Any]) -> bool:
    """Return whether the row starts with "#", as a comment does."""
    return bool(fields) and isinstance(fields[0], str) and fields[0].lstrip().startswith("#")


def headings_in(fields: Sequence[Any], wanted: ColumnNames) -> list[Any]:
    """Return a row's fields as headings.

    NumPy's savetxt, among others, writes them as a comment.
    """
    names = [("" if f.is_beside else f.value) if isinstance(f, Merged) else f for f in fields]
    names = [wanted.as_typed.get(name, name) if isinstance(name, str) else name for name in names]
    if is_marked(names):
        bare = [names[0].lstrip().lstrip("#").strip().strip('"'), *names[1:]]
        return max(names, bare, key=wanted.count_found)
    return names


def find_header(rows: Sequence[Row], wanted: ColumnNames) -> tuple[Score, int]:
    """Return the score and the index of the row that is most like the header.

    A title may hold the columns' names too. So the header is the row with the most of them that has
    a row of its own width below it.
    """
    best = Score(0, False, False), 0
    used = [(i, fields) for i, (_, fields) in enumerate(rows) if filled(fields)]
    matches = [wanted.count_found(headings_in(fields, wanted)) for _, fields in used]
    for k, (i, fields) in enumerate(used):
        later = range(k + 1, len(used))
        below = next((j for j in later if not is_marked(used[j][1])), min(k + 1, len(used) - 1))
        width = filled(used[below][1])
        leads_data = below > k and width > 1 and matches[below] < len(wanted.names)
        is_wide = filled(fields) >= max(2, width)
        score = Score(matches[k], leads_data and (is_wide or matches[k] > 0), is_wide)
        is_comment_outdone = score == best[0] and score.names and is_marked(rows[best[1]][1])
        if score > best[0] or (is_comment_outdone and not is_marked(fields)):
            best = score, i
    return best


class Collector:
    """Gathers the wanted columns from a file's rows, a batch at a time."""

    def __init__(self, headings: Sequence[Any], wanted: ColumnNames, first: list[Row]) -> None:
        """Find the wanted columns under those headings. `first` has the first few rows of data."""
        names = [tidy(str(name)) for name in headings_in(headings, wanted)]
        self._width = len(names)
        self._spread = []
        selection = wanted.select(names)
        responses = list(selection.responses)
        for at in selection.responses:
            later, is_merged = _replicate_columns(headings, at, first)
            if later and is_merged:
                responses += later
                self._spread.append([at, *later])
                names[at : later[-1] + 1] = [names[at]] * (later[-1] + 1 - at)
            elif later:
                refuse_unheaded_replicates(names[at])
        self.selection = dataclasses.replace(selection, responses=responses)
        self._measures = {at: Measures(names[at]) for at in self.selection.measured}
        self._coders = {at: Coder(names[at]) for at in selection.labelled}
        self._others = self.selection.others(self._width)
        self._kept = {at: Measures(names[at]) for at in self._others if wanted.keeps_others}
        self._comments = _Comments(self.selection, self._width)
        self._numbers = [np.empty(0, np.intp)]
        self._count = 0
        self._sample: list[str] = []
        self._tags: dict[int, str] = {}
        self._split_number: int | None = None

    def take_all(self, rows: Iterable[Row]) -> None:
        remaining = iter(rows)
        while batch := list(itertools.islice(remaining, _BATCH)):
            self.take(batch)

    def take(self, rows: list[Row]) -> None:
        """Add those rows, except for blank ones, comments and a row of units.

        Short rows are padded.
        """
        rows = [row for row in rows if row[1] and (not is_blank(row[1][0]) or filled(row[1]))]
        rows = self._comments.removed_from(rows)
        rows = [row if len(row[1]) == self._width else self._fitted(*row) for row in rows]
        if not self._count:
            rows = _without_subheadings(rows, self.selection, self._spread)
            fields = (field for _, record in rows[:_SAMPLE_ROWS] for field in record)
            self._sample = [field for field in fields if isinstance(field, str)]
        if rows:
            numbers, records = zip(*rows, strict=True)
            self._store(np.array(numbers), list(zip(*records, strict=True)))

    def take_plain(self, first_number: int, count: int, columns: list[str]) -> bool:
        """Add consecutive rows that come as joined columns, and return True.

        If any of them might need the care of `take`, add none and return False.
        """
        after = self.selection.after_response
        extra = columns[self._width :]
        if (
            not self._count
            or len(columns) < self._width
            or "#" in columns[0]
            or any(
                map(
                    is_blank,
                    _core.code_column(
                        columns[(self.selection.factors or self.selection.responses)[0]]
                    )[0],
                )
            )
            or any(column.strip(f"{JOINT} ") for column in extra)
            or (extra and after in self._others and any(map(str.isdigit, items(columns[after]))))
        ):
            return False
        self._store(first_number + np.arange(count), columns)
        return True

    def table(self) -> Table:
        self._comments.report()
        table = self.selection.table(
            self._measures.__getitem__, lambda at: self._coders[at].labels()
        )
        table.rows = np.concatenate(self._numbers)
        table.tags = self._tags
        table.others = {column.name: column.values for column in self._kept.values()}
        table.other_text = self._sample
        table.split_number = self._split_number
        return table

    def _store(self, numbers: Any, columns: Sequence[Sequence[Any]]) -> None:
        """Add those rows' columns, and note any that are marked as summaries."""
        check_rows(self._count + len(numbers))
        for at, measures in (self._measures | self._kept).items():
            measures.add(columns[at])
        for at, coder in self._coders.items():
            coder.add(columns[at])
        for at in self._others:
            values = (
                columns[at] if isinstance(columns[at], str) else list(map(unmerged, columns[at]))
            )
            self._tags |= summary_tags(values, self._count)
        self._numbers.append(numbers)
        self._count += len(numbers)

    def _fitted(self, number: int, fields: Sequence[Any]) -> Row:
        """Return the row at the header's width, or refuse it if it has values beyond that."""
        width = self._width
        if filled(fields[width:]):
            raise ValueError(
                f"row {number} has {len(fields)} values, but the header has {width}: a value that "
                "holds the delimiter, such as a decimal comma, must be in quotes"
            )
        after = self.selection.after_response
        if len(fields) > width and after in self._others and may_be_split(fields, after):
            self._split_number = self._split_number or number
        return number, [*fields[:width], *[""] * (width - len(fields))]


def may_be_split(fields: Sequence[Any], at: int) -> bool:
    """Return whether a field and the one before could be one number with a decimal comma."""
    return str(fields[at - 1]).strip()[-1:].isdigit() and str(fields[at]).strip().isdigit()


def refuse_unheaded_replicates(response: str) -> NoReturn:
    raise ValueError(
        f"the column after {response!r} holds numbers but has no heading, so it is not clear "
        "whether they are replicates: give it a heading, and if they are, name it as a response too"
    )


def _replicate_columns(fields: Sequence[Any], at: int, rows: list[Row]) -> tuple[list[int], bool]:
    """Return the columns of numbers after a response that have no heading of their own.

    The second result says whether the response's heading is merged over them.
    """
    columns = []
    is_merged = False
    for later in range(at + 1, len(fields)):
        is_under = isinstance(fields[later], Merged) and fields[later].is_beside
        if not is_under and (is_merged or not is_blank(fields[later])):
            break
        is_merged = is_under
        if any(
            later < len(record) and is_number(record[later]) for _, record in rows[:_SAMPLE_ROWS]
        ):
            columns.append(later)
        elif not is_merged:
            break
    return columns, is_merged


def _without_subheadings(
    rows: list[Row], selection: Selection, spread: list[list[int]]
) -> list[Row]:
    """Return the first rows, less those that hold units or the rest of a merged heading.

    Each item of `spread` lists the columns under one merged heading.
    """
    start = 0
    while start + 1 < len(rows) and not _has_a_level(rows[start][1], rows[start + 1 :], selection):
        number, fields = rows[start]
        measured = [fields[at] for at in selection.measured if not _is_void(fields[at])]
        is_unlabelled = all(_is_void(fields[at]) for at in selection.labelled)
        if (
            spread
            and measured
            and is_unlabelled
            and all(_are_replicates(fields, at) for at in spread)
        ):
            pass
        elif measured and all(map(_is_like_a_unit, measured)):
            if spread and len(set(measured)) > 1:
                raise ValueError(
                    f"the response's heading is merged over {listing(measured)} in row {number}, "
                    "which do not look like replicates: give those columns' measured names as the "
                    "response"
                )
            warn(f"row {number} was taken to hold units, not a run: {listing(measured)}")
        elif measured or not any(isinstance(field, Merged) for field in fields):
            break
        start += 1
    return rows[start:]


def _is_void(field: Any) -> bool:
    return is_blank(field) or isinstance(field, Merged)


def _has_a_level(fields: Sequence[Any], later: list[Row], selection: Selection) -> bool:
    """Return whether the row has a factor's value that recurs later, as a level does."""
    return any(
        not _is_void(fields[at])
        and any(record[at] in (fields[at], Merged(fields[at], False)) for _, record in later)
        for at in selection.factors
    )


def _is_like_a_unit(field: Any) -> bool:
    is_text = isinstance(field, str) and not _CENSORED.match(field)
    return is_text and not is_number(field) and not is_missing(field)


def _are_replicates(fields: Sequence[Any], columns: list[int]) -> bool:
    """Return whether those subheadings only number their columns, as "Rep I" does."""
    names = [str(fields[at]).strip() for at in columns]
    is_whole = all(isinstance(fields[at], (str, int)) for at in columns)
    stems = {_REPLICATE_MARK.sub("", name) for name in names}
    return is_whole and len(set(names)) == len(names) and len(stems) == 1


class _Comments:
    """Which rows that start with # are comments. Such a row may be a run, as "#1" is a fair label.

    Each is judged against the first fields of the rows seen so far.
    """

    def __init__(self, selection: Selection, width: int) -> None:
        self._selection = selection
        self._width = width
        self._labelled = selection.labelled
        self._plain: set[str] = set()  # the levels, or the shapes of other first fields
        self._runs: Counter[str] = Counter()  # how often each marked one leads a whole run
        self._styles: Counter[str] = Counter()
        self._dropped: list[int] = []
        self._doubtful: list[int] = []

    def removed_from(self, rows: list[Row]) -> list[Row]:
        """Return the rows without their comments, and remember any runs that were commented out."""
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
        """Warn of runs that were commented out, and refuse marked rows that could be either."""
        if self._doubtful:
            raise ValueError(
                f"{some_rows(self._doubtful)} marked with #, which may start a comment or be part "
                "of a name: to comment a row out, put a space after the #, and to keep it, remove "
                "the #"
            )
        if self._dropped:
            warn(f"{some_rows(self._dropped)} commented out with #, and left out of the analysis")

    def _is_whole_run(self, fields: Sequence[Any]) -> bool:
        bare = [fields[0].strip().lstrip("#"), *fields[1:], *[""] * self._width]
        return (
            not filled(fields[self._width :])
            and not any(at and is_blank(bare[at]) for at in self._labelled)
            and self._selection.has_response(bare)
        )

    def _is_comment(self, number: int, fields: Sequence[Any]) -> bool:
        """Return whether a row that starts with "#" is a comment.

        If the first column is a factor's, that depends on whether the text is like its other
        levels. Otherwise it depends on whether most rows start in the same way.
        """
        lead = fields[0].strip()
        inner = lead[1:].strip()
        style = _style(lead)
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
    """Return the text's pattern of letters and digits, which is the same for pot7 and pot12."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text))
