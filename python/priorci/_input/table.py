"""The columns that an analysis asked for, whatever they came from, and finding them by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .spelling import fold, tidy

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000


@dataclass(frozen=True)
class Merged:
    """A sheet's cell that is merged with the one above: it repeats a level, but is no new run."""

    value: Any


@dataclass
class Column:
    name: str
    values: Any  # a list, or a NumPy array; None or NaN where a value is missing
    order: list[Any] | None = None  # a categorical's own


@dataclass
class Table:
    columns: list[Column]  # in the order asked for
    rows: Sequence[int] | None = None  # each record's row in its file
    backend: str | None = None
    delimiter: str | None = None
    other_text: list[str] = field(default_factory=list)  # a sample from the other columns
    guessed_encoding: str | None = None
    split_number: int | None = None  # a row made too long, perhaps, by a decimal comma

    def place(self, index: int) -> str:
        return (
            f"row {index + 1} (index {index})" if self.rows is None else f"row {self.rows[index]}"
        )


def listing(items: Sequence[Any], most: int = 12) -> str:
    shown = [repr(str(item)[:40]) for item in items[:most]]
    return ", ".join(shown) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def count_found(header: Sequence[Any], wanted: Sequence[Any]) -> int:
    names = {fold(str(name)) for name in header}
    return sum(fold(str(name)) in names for name in wanted)


def find_columns(header: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    """Each wanted column's position. An exact spelling wins over one in another letter case."""
    names = [tidy(str(name)) for name in header]
    positions: list[int] = []
    for name in map(str, wanted):
        found = [i for i, own in enumerate(names) if own == tidy(name)]
        found = found or [i for i, own in enumerate(names) if fold(own) == fold(name)]
        if not found or not tidy(name):
            there = listing([own for own in names if own], 40) or "none"
            raise ValueError(f"there is no column {name!r}; the columns are: {there}")
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are called {name!r}: rename all but one")
        if found[0] in positions:
            raise ValueError(
                f"the column {name!r} is named twice among the response, factors and block"
            )
        positions.append(found[0])
    return positions


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ValueError(f"the data have more than {MOST_ROWS:,} rows, which is the limit")
