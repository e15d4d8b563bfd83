"""The columns that an analysis asked for, whatever they came from."""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Indices

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
JOINT = "\0"  # between the texts of one part; no text file holds it

Part = str | Sequence[Any]  # some of a column: texts joined by JOINT, or values of any kind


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


def items(part: Any) -> Sequence[Any]:
    values: Sequence[Any] = part.split(JOINT) if isinstance(part, str) else part
    return values


@dataclass
class Table:
    responses: list[Measures]
    covariates: list[Measures]
    factors: list[Labels]
    terms: list[list[Labels]]  # of blocks: the columns whose combinations each one is
    units: list[Labels]
    rows: Indices | None = None  # each record's row in its file
    backend: str | None = None
    delimiter: str | None = None
    other_text: list[str] = field(default_factory=list)  # a sample from all the columns
    tags: dict[int, str] = field(default_factory=dict)  # words such as Mean, by record
    guessed_encoding: str | None = None
    split_number: int | None = None  # a row made too long, perhaps, by a decimal comma

    def place(self, index: int) -> str:
        return (
            f"row {index + 1} (index {index})" if self.rows is None else f"row {self.rows[index]}"
        )


def some_rows(numbers: Sequence[int]) -> str:
    """The subject of a sentence, with its verb."""
    more = len(numbers) - 1
    return f"row {numbers[0]} and {more:,} more are" if more else f"row {numbers[0]} is"


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the data have more than {MOST_ROWS:,} rows, which is the limit")


def row_of(rows: Indices | None, run: int) -> int:
    """`rows` has each run's record, or is None if every record is one run."""
    return run if rows is None else int(rows[run])
