"""The columns that an analysis names, where a header has them, and their values."""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import MOST_ROWS, Array, Indices, spaces_hint
from .._design.terms import formula_hint, formula_terms, partition, plain_terms
from .._phrases import counted, listing
from .._runtime import remembered
from .._spelling import fold, inert, is_number, tidy

MOST_BYTES = 500_000_000
JOINT = "\0"  # between the texts of one part; no text file holds it

Part = str | Sequence[Any]  # some of a column: texts joined by JOINT, or values of any kind


class NoColumn(ValueError):
    """A column that was asked for is not there."""

    name: str
    headings: list[str]


@dataclass(frozen=True)
class Merged:
    """A sheet's cell that is merged with one above or beside it: the same level, but no new run."""

    value: Any
    is_beside: bool


def unmerged(value: Any) -> Any:
    return value.value if isinstance(value, Merged) else value


@dataclass
class Labels:
    """A factor or a block, as a code for each row."""

    name: str
    distinct: list[Any]  # None or NaN where a value is missing
    codes: NDArray[np.integer[Any]]
    order: list[Any] | None = None  # a categorical's own
    is_ordered: bool = False  # that order was chosen, and is not just the alphabet's
    source: Any = None  # the column as a frame or a mapping holds it


class Coder:
    """Numbers the distinct values of a column, as its parts arrive."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._seen: defaultdict[Any, int] = defaultdict(itertools.count().__next__)
        self._parts = [np.empty(0, np.int32)]

    def add(self, part: Part) -> None:
        values, places = _core.code_column(part) if isinstance(part, str) else (part, slice(None))
        try:
            codes = np.fromiter(map(self._seen.__getitem__, values), np.int32, len(values))
        except TypeError:
            raise TypeError(f"the column {self._name!r} must hold labels or numbers") from None
        self._parts.append(codes[places])

    def labels(self) -> Labels:
        return Labels(self._name, list(self._seen), np.concatenate(self._parts))


@dataclass
class Measures:
    """A response or a covariate, each of whose parts is a `Part` or an array of numbers."""

    name: str
    parts: list[Any] = field(default_factory=list)

    def add(self, part: Part) -> None:
        with contextlib.suppress(TypeError, UnicodeError):
            joined = part if isinstance(part, str) else JOINT.join(part).encode().decode()
            if joined.count(JOINT) == len(part) - 1:
                part = joined
        self.parts.append(part)

    def value(self, index: int) -> Any:
        return next(itertools.islice(itertools.chain(*map(items, self.parts)), index, None))

    def values(self) -> list[Any]:
        return [unmerged(value) for part in self.parts for value in items(part)]


def items(part: Any) -> Sequence[Any]:
    values: Sequence[Any] = part.split(JOINT) if isinstance(part, str) else part
    return values


@dataclass
class Faults:
    """The rows that cannot be right, in a table where they must not stop the others."""

    rows: NDArray[np.bool_]
    first: str | None = None  # The message that would have refused the first one found.


@dataclass
class Table:
    """The columns that were asked for, by role, and what is known of their file."""

    responses: list[Measures]
    covariates: list[Measures]
    factors: list[Labels]
    terms: list[
        list[Labels]
    ]  # of blocks or random units: the columns whose combinations each one is
    units: list[Labels]
    sources: list[int]  # of each term, its place among the texts that named the terms
    rows: Indices | None = None  # each record's row in its file
    backend: str | None = None
    index: Any = None  # a frame's labels for its rows
    delimiter: str | None = None
    other_text: list[str] = field(default_factory=list)  # a sample from all the columns
    tags: dict[int, str] = field(default_factory=dict)  # words such as Mean, by record
    encoding: str | None = None  # of a text file, if it was detected and is not Unicode
    split_number: int | None = None  # a row made too long, perhaps, by a decimal comma
    extras: dict[str, Measures] = field(default_factory=dict)  # the outcome's columns, by role
    faults: Faults | None = None  # If it has this, `refuse` only makes a note.
    experiments: Indices | None = None  # Each record's, if the table holds many.
    # The columns that were not asked for, if they are kept. Each function gives one's values.
    others: dict[str, Callable[[], Sequence[Any]]] = field(default_factory=dict)

    def refuse(self, rows: Indices, message: str) -> None:
        """Refuse those records, or note them in `faults`. The message describes the first."""
        if self.faults is None:
            raise ValueError(message)
        self.faults.rows[rows] = True
        self.faults.first = self.faults.first or message

    def place(self, index: int) -> str:
        """Return the words for a record's row in the file, or its position in a frame."""
        return (
            f"row {index + 1} (index {index})" if self.rows is None else f"row {self.rows[index]}"
        )


def refuse_rows(
    table: Table, name: str, values: Array, is_wrong: NDArray[np.bool_], cure: str
) -> None:
    """Refuse the rows of a column of numbers that are marked in `is_wrong`, if there are any."""
    if not (rows := np.flatnonzero(is_wrong)).size:
        return
    value = values[rows[0]]
    fault = "is missing" if np.isnan(value) else f"holds {value:.15g}"
    others = f" (and {counted(rows.size - 1, 'more row')} cannot be right)" if rows.size > 1 else ""
    table.refuse(rows, f"{table.place(int(rows[0]))} of {name!r} {fault}{others}: {cure}")


def rows_of_column(column: Any, rows: Indices) -> Any:
    """Return those rows of a pandas, Polars or PyArrow column, with no index."""
    if hasattr(column, "gather"):
        return column.gather(rows)
    return getattr(column, "array", column).take(rows)


def some_rows(numbers: Sequence[int]) -> str:
    """Return a subject and verb for those rows, such as "row 4 and 2 more are"."""
    more = len(numbers) - 1
    return f"row {numbers[0]} and {more:,} more are" if more else f"row {numbers[0]} is"


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the data have more than {MOST_ROWS:,} rows, which is the limit")


def row_of(rows: Indices | None, run: int) -> int:
    """Return a run's record.

    `rows` has each run's record, or is None if every record is one run.
    """
    return run if rows is None else int(rows[run])


@dataclass(frozen=True)
class Selection:
    """Where the named columns are in a header."""

    responses: list[int]
    covariates: list[int]
    factors: list[int]
    terms: list[list[int]]
    units: list[int]
    sources: list[int]

    @property
    def measured(self) -> list[int]:
        return [*self.responses, *self.covariates]

    @property
    def labelled(self) -> list[int]:
        """A term of blocks may use a factor's column."""
        in_blocks = (at for term in self.terms for at in term)
        return list(dict.fromkeys([*self.factors, *in_blocks, *self.units]))

    @property
    def after_response(self) -> int | None:
        """Where the second half of a response would be, if a decimal comma had split it."""
        return self.responses[0] + 1 if self.responses else None

    def has_response(self, fields: Sequence[Any]) -> bool:
        """Return whether a row has a number for its response, or needs none."""
        return not self.responses or any(is_number(fields[at]) for at in self.responses)

    def others(self, width: int) -> list[int]:
        return sorted(set(range(width)) - {*self.measured, *self.labelled})

    def table(self, measures: Callable[[int], Measures], labels: Callable[[int], Labels]) -> Table:
        coded = {at: labels(at) for at in self.labelled}
        return Table(
            responses=[measures(at) for at in self.responses],
            covariates=[measures(at) for at in self.covariates],
            factors=[coded[at] for at in self.factors],
            terms=[[coded[at] for at in term] for term in self.terms],
            units=[coded[at] for at in self.units],
            sources=self.sources,
        )


@dataclass(frozen=True)
class ColumnNames:
    """The columns to read. A layout has no responses, and may lack its covariates and units."""

    responses: list[str]
    factors: list[str]
    blocks: list[str] = field(default_factory=list)  # each a column, or several joined by : or +
    covariates: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    # More terms, written as blocks are. Each may be a column that also has another role.
    groupings: list[str] = field(default_factory=list)
    optional: list[str] = field(default_factory=list)  # Those covariates that may be absent.
    keeps_others: bool = False  # A refusal may need to name a column that was not asked for.
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        """The columns that must be there."""
        return [*self._plain_names(), *self._required_terms]

    @property
    def _required_terms(self) -> list[str]:
        return [*self._terms, *(self.units if self.responses else [])]

    @property
    def _terms(self) -> list[str]:
        return [*self.blocks, *self.groupings]

    @property
    @remembered
    def as_typed(self) -> dict[str, str]:
        """The names by how a run sheet writes them, where that differs."""
        in_terms = (
            name for text in self._required_terms for term in plain_terms(text) for name in term
        )
        return {inert(name): name for name in (*self.names, *in_terms) if inert(name) != name}

    def _plain_names(self) -> list[str]:
        required = [name for name in self.covariates if name not in self.optional]
        return [*self.responses, *self.factors, *(required if self.responses else [])]

    def count_found(self, header: Sequence[Any]) -> int:
        """Return how many of the required names the header has."""
        there = {fold(str(name)) for name in header}
        terms = (partition(text, lambda name: fold(name) in there) for text in self._required_terms)
        return sum(fold(name) in there for name in self._plain_names()) + sum(map(bool, terms))

    def select(self, header: Sequence[Any]) -> Selection:
        """Return where each wanted column is, or refuse one that is missing or named twice."""
        names = [tidy(str(name)) for name in header]
        there = set(map(fold, names))
        responses, factors = (
            [position_of(names, name) for name in asked] for asked in (self.responses, self.factors)
        )
        covariates = [
            position_of(names, name)
            for name in self.covariates
            if fold(name) in there or name in self._plain_names()
        ]
        in_units = [
            name
            for text in self.units
            for term in partition(text, lambda name: fold(name) in there) or plain_terms(text)
            for name in term
        ]
        has_units = bool(responses) or all(fold(name) in there for name in in_units)
        units = list(dict.fromkeys(position_of(names, name) for name in in_units if has_units))
        for text in self._terms:
            is_readable = partition(text, lambda name: fold(name) in there)
            if not is_readable and "|" in text and not formula_terms(text):
                raise ValueError(
                    f"there is no column {text!r}. A term is a column, or several joined by a "
                    "colon: priorci fits no random slopes, and does not read lme4's notation"
                )
            translated = [] if is_readable else formula_terms(text) or []
            if translated and all(partition(t, lambda n: fold(n) in there) for t in translated):
                raise ValueError(f"there is no column {text!r}: {formula_hint(translated)}")
        named = [
            (source, term)
            for source, text in enumerate(self._terms)
            for term in partition(text, lambda name: fold(name) in there) or plain_terms(text)
        ]
        terms = [[position_of(names, name) for name in term] for _, term in named]
        # Blocks may combine a factor with another column, as whole plots do, but may not be one.
        alone = [
            at
            for (source, _), term in zip(named, terms, strict=True)
            for at in term
            if at in responses or (len(term) == 1 and source < len(self.blocks))
        ]
        used = [*responses, *covariates, *factors, *alone]
        used += [at for at in units if at in responses + covariates or set(units) <= set(factors)]
        if twice := [at for at in used if used.count(at) > 1]:
            raise ValueError(
                f"the column {names[twice[0]]!r} is named twice among the response, factors, "
                "blocks, random terms, covariates, units and the columns of the outcome"
            )
        return Selection(responses, covariates, factors, terms, units, [k for k, _ in named])


def position_of(names: list[str], name: str) -> int:
    """Return the position of the column with that name.

    An exact spelling is preferred to another case.
    """
    matches = [i for i, heading in enumerate(names) if heading == tidy(name)]
    matches = matches or [i for i, heading in enumerate(names) if fold(heading) == fold(name)]
    if not matches or not tidy(name):
        there = listing([heading for heading in names if heading], 40) or "none"
        error = NoColumn(
            f"there is no column {name!r}; the columns are: {there}{spaces_hint(name)}"
        )
        error.name, error.headings = name, names
        raise error
    if len(matches) > 1:
        raise ValueError(f"{len(matches)} columns are called {name!r}: rename all but one")
    return matches[0]


def encoding_notes(encoding: str | None) -> list[str]:
    """Return the sentence by which a report names a detected code page, if there was one."""
    cure = "If its labels look wrong, name the right one with `encoding`."
    return [f"The file's encoding was taken to be {encoding}. {cure}"] if encoding else []
