"""A column's values as levels: as they are spelled, with spellings joined, or as declared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Indices
from ..._input.table import Labels, Table, row_of, unmerged
from ..._text import level_names
from ..._text.level_names import identity, is_numeric, label_of, possible_values, shown, sort_key
from ..._text.spelling import listing
from ..._warn import warn


def way_out(column: str) -> str:
    return f"declare the levels with levels (--levels {column}=L1,L2,...)"


@dataclass(frozen=True)
class Levels:
    """Only `codes` does any work for each row."""

    labels: list[Any]
    counts: list[int]
    spellings: list[list[str]]  # of each level
    level_of: Indices  # each of the column's distinct values
    values: Any  # which of those each row has

    def codes(self, times: int = 1) -> Indices:
        return np.asarray((self.level_of * times).take(self.values))

    def grouped(self, labels: Sequence[Any], places: Sequence[int]) -> Levels:
        """With each of these levels going to its place among those labels."""
        counts, spellings = [0] * len(labels), [list[str]() for _ in labels]
        for place, count, texts in zip(places, self.counts, self.spellings, strict=True):
            counts[place] += count
            spellings[place] += [text for text in texts if text not in spellings[place]]
        recode = np.array(places, np.intp)
        return Levels(list(labels), counts, spellings, recode[self.level_of], self.values)

    def warn_of_merging(self, column: str, cure: str = "") -> None:
        if merged := [sorted(texts) for texts in self.spellings if len(texts) > 1]:
            more = f", and likewise for {len(merged) - 1:,} more" * (len(merged) > 1)
            warn(
                f"the spellings {listing(merged[0])} of {column!r} were taken as one level{more}. "
                f"If they differ, {cure or way_out(column)}"
            )


class Column:
    """A factor's or a block's column, in the rows that are runs: None stands for all."""

    def __init__(self, table: Table, column: Labels, rows: Indices | None) -> None:
        self.name, self._table, self._column, self._rows = column.name, table, column, rows
        self._values = column.codes if rows is None else column.codes[rows]
        self._counts = np.bincount(self._values, minlength=len(column.distinct))
        self._used = np.flatnonzero(self._counts)

    def __len__(self) -> int:
        """The number of distinct values."""
        return len(self._used)

    def first_values(self, count: int) -> list[Any]:
        return [unmerged(self._column.distinct[code]) for code in self._used[:count]]

    def place_of(self, levels: Levels, level: int) -> str:
        return self._table.place(row_of(self._rows, int((levels.codes() == level).argmax())))

    def readings(self) -> tuple[Levels, Levels]:
        """The levels as spelled, and with one level's spellings joined."""
        found = self._distinct()
        spelled = self._joined(found, found.labels)
        return spelled, self._joined(spelled, [identity(label) for label in spelled.labels])

    def as_declared(self, declared: Sequence[Any]) -> Levels:
        """Text must be spelled as declared. Where either side is a number, its value decides."""
        found = self._distinct()
        by_spelling = {shown(label): at for at, label in enumerate(declared)}
        by_spelling |= {str(label): at for at, label in enumerate(declared)}
        by_value: dict[float, list[int]] = {}
        for at, label in enumerate(declared):
            for value in possible_values(identity(label)):
                by_value.setdefault(value, []).append(at)
        spellings = {texts[0] for texts in found.spellings}
        taken = {by_spelling[text] for text in spellings if text in by_spelling}
        places = []
        for level, (label, (text,)) in enumerate(zip(found.labels, found.spellings, strict=True)):
            equal = [
                at for value in possible_values(identity(label)) for at in by_value.get(value, [])
            ]
            if is_numeric(label):
                fitting = equal or ([by_spelling[text]] if text in by_spelling else [])
            elif text in by_spelling:
                fitting = [by_spelling[text]]
            else:  # 1.1 and 1.10 may not both pass for one number
                fitting = [at for at in equal if is_numeric(declared[at]) and at not in taken]
                taken.update(fitting)
            if len(fitting) != 1:
                raise self._stranger(found, level, declared, "declared")
            places.append(fitting[0])
        return found.grouped(declared, places)

    def as_planned(self, planned: Sequence[Any]) -> Levels:
        """A plan's levels that were found in a file may be spelled in any of their ways."""
        found = self._distinct()
        places = []
        for level, label in enumerate(found.labels):
            if (place := level_names.position(label, planned)) is None:
                raise self._stranger(found, level, planned, "planned")
            places.append(place)
        return found.grouped(planned, places)

    def _stranger(self, found: Levels, level: int, known: Sequence[Any], kind: str) -> ValueError:
        return ValueError(
            f"{self.place_of(found, level)} has the level {found.spellings[level][0]!r} of "
            f"{self.name!r}, which is not just one of its {kind} levels, {listing(known)}: correct "
            "it, or remove the row"
        )

    def _distinct(self) -> Levels:
        values = self.first_values(len(self))
        labels = list(map(label_of, values))
        texts = [
            [value.strip() if isinstance(value, str) else shown(label)]
            for value, label in zip(values, labels, strict=True)
        ]
        level_of = np.maximum(np.cumsum(self._counts > 0) - 1, 0)
        found = Levels(labels, self._counts[self._used].tolist(), texts, level_of, self._values)
        if blank := [level for level, label in enumerate(labels) if label is None]:
            first = found.codes()[np.isin(found.codes(), blank).argmax()]
            hint = " (pandas reads a level called NA or None as missing)"
            raise ValueError(
                f"{self.place_of(found, int(first))} has "
                f"{'a response but ' * bool(self._table.responses)}"
                f"no level of {self.name!r}{hint * (self._table.backend == 'pandas')}: fill it in, "
                "or remove the row"
            )
        return found

    def _joined(self, levels: Levels, keys: list[Any]) -> Levels:
        """One level for each key, under its commonest spelling."""
        uses: dict[Any, Counter[Any]] = {}
        for key, label, count in zip(keys, levels.labels, levels.counts, strict=True):
            uses.setdefault(key, Counter())[label] += count
        names = {key: min(used, key=lambda x: (-used[x], str(x))) for key, used in uses.items()}
        rank = {label_of(value): i for i, value in enumerate(self._column.order or [])}
        ordered = sorted(names, key=lambda key: (rank.get(names[key], 0), sort_key(names[key])))
        place = {key: i for i, key in enumerate(ordered)}
        return levels.grouped([names[key] for key in ordered], [place[key] for key in keys])


def checked_levels(levels: Any, argument: str = "levels") -> dict[str, tuple[Any, ...]]:
    """A user's mapping from columns to their levels."""
    if levels is None:
        return {}
    if not isinstance(levels, Mapping):
        raise TypeError(
            f'{argument} must map each column to its levels, as {{"dose": ["low", "high"]}} does, '
            f"not {_checks.brief(levels)}"
        )
    checked = {}
    for name, given in levels.items():
        if not _checks.is_list(given) or isinstance(given, (set, frozenset)):
            raise TypeError(f"the levels of {name!r} must be a list, not {_checks.brief(given)}")
        labels = tuple(v.strip() or None if isinstance(v, str) else label_of(v) for v in given)
        if not labels or None in labels:
            raise ValueError(f"the levels of {name!r} must not be empty or missing: {labels}")
        keys = [identity(label) if is_numeric(label) else label for label in labels]
        if min(len(set(keys)), len(set(map(shown, labels)))) < len(labels):
            raise ValueError(f"the levels of {name!r} must all differ: {listing(labels)}")
        checked[str(name)] = labels
    return checked
