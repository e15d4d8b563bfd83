"""The levels of one column: as spelled, with similar spellings merged, or as they were declared."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Indices
from .._design.layout import MOST_LEVELS
from .._files.table import Labels, Table, row_of, unmerged
from .._phrases import listing
from .._runtime import warn
from .._spelling import (
    identity,
    inert,
    is_numeric,
    label_of,
    level_position,
    possible_values,
    resaved_values,
    shown,
    sort_key,
)

_DIGITS = re.compile("[0-9]{1,15}")  # a float holds these exactly


def _exact_values(label: Any) -> set[Any]:
    return possible_values(identity(label))


def _as_written(label: Any) -> str:
    """Return a level as a run sheet spells it."""
    return inert(shown(label))


def how_to_declare(column: str) -> str:
    """Return the advice that ends a doubt about that column's levels."""
    return f"declare the levels with `levels={{{column!r}: ...}}`"


@dataclass(frozen=True)
class Levels:
    """A column's levels, with how often each occurs. Only `codes` does any work for each row."""

    labels: list[Any]
    counts: list[int]
    spellings: list[list[str]]  # of each level, unless each has only one
    level_of: Indices  # each of the column's distinct values
    values: Any  # which of those each row has

    @property
    def words(self) -> dict[str, int]:
        """The position of each level that is text."""
        if not any(issubclass(kind, str) for kind in set(map(type, self.labels))):
            return {}
        return {label: k for k, label in enumerate(self.labels) if isinstance(label, str)}

    def codes(self, times: int = 1) -> Indices:
        """Return each row's level, multiplied by `times`."""
        return np.asarray((self.level_of * times).take(self.values))

    def grouped(self, labels: Sequence[Any], places: Sequence[int]) -> Levels:
        """Return these levels, each moved to its place among those labels."""
        counts = [0] * len(labels)
        spellings = [list[str]() for _ in labels]
        for place, count, texts in zip(places, self.counts, self.spellings, strict=True):
            counts[place] += count
            spellings[place] += [text for text in texts if text not in spellings[place]]
        recode = np.array(places, np.intp)
        return Levels(list(labels), counts, spellings, recode[self.level_of], self.values)

    def warn_of_merging(self, column: str, cure: str = "") -> None:
        """Warn if any level was made from several spellings."""
        merged = [sorted(texts) for texts in self.spellings if len(texts) > 1]
        if not merged:
            return
        more = f", and likewise for {len(merged) - 1:,} more" if len(merged) > 1 else ""
        warn(
            f"the spellings {listing(merged[0])} of {column!r} were taken as one level{more}. "
            f"If they differ, {cure or how_to_declare(column)}"
        )


class Column:
    """A column of labels, in those of the table's `rows` that are runs.

    None stands for all of them.
    """

    def __init__(self, table: Table, column: Labels, rows: Indices | None) -> None:
        self.name = column.name
        self._table = table
        self._column = column
        self._rows = rows
        self._values = column.codes if rows is None else column.codes[rows]
        self._counts = np.bincount(self._values, minlength=len(column.distinct))
        self._used = np.flatnonzero(self._counts)

    def __len__(self) -> int:
        """Return the number of distinct values."""
        return len(self._used)

    @property
    def is_of_many(self) -> bool:
        return self._table.experiments is not None

    @property
    def experiments(self) -> Indices | None:
        """Each row's experiment, if the table holds many."""
        codes = self._table.experiments
        return codes if codes is None or self._rows is None else codes[self._rows]

    @property
    def raw_codes(self) -> Indices:
        """A code for each row's value, just as it is spelled."""
        return self._values.astype(np.intp, copy=False)

    def first_values(self, count: int) -> list[Any]:
        return list(
            map(unmerged, map(self._column.distinct.__getitem__, self._used[:count].tolist()))
        )

    def place_of(self, levels: Levels, level: int) -> str:
        """Return where that level first occurs, such as "row 7"."""
        return self._table.place(row_of(self._rows, int((levels.codes() == level).argmax())))

    def readings(self) -> tuple[Levels, Levels]:
        """Return the levels as they are spelled, and the levels with similar spellings merged."""
        if numbered := self._numbered():
            return numbered, numbered
        distinct = self._distinct()
        spelled = self.joined(distinct, distinct.labels)
        return spelled, self.joined(spelled, [identity(label) for label in spelled.labels])

    def as_declared(self, declared: Sequence[Any]) -> Levels:
        """Return the declared levels, with each row matched to one, or refuse a row that fits none.

        Words must be spelled as declared. A number or a truth value may match by its value.
        """
        distinct = self._distinct()
        by_spelling = {
            spell(label): at
            for spell in (_as_written, shown, str)
            for at, label in enumerate(declared)
        }
        readings = _exact_values, resaved_values
        by_value: list[dict[Any, list[int]]] = [{} for _ in readings]
        for table, values_of in zip(by_value, readings, strict=True):
            for at, label in enumerate(declared):
                for value in values_of(label):
                    table.setdefault(value, []).append(at)
        places = []
        for level, (label, (text,)) in enumerate(
            zip(distinct.labels, distinct.spellings, strict=True)
        ):
            spelled = [by_spelling[text]] if text in by_spelling else []
            equal = (
                [at for value in values_of(label) for at in table.get(value, [])]
                for table, values_of in zip(by_value, readings, strict=True)
            )
            # A frame's 1.1 may have been typed as 1.10, so its spelling proves nothing.
            fitting = (
                next(filter(None, equal), spelled) if is_numeric(label) or not spelled else spelled
            )
            if len(fitting) != 1:
                raise self._unknown_level(distinct, level, declared, "declared", bool(fitting))
            places.append(fitting[0])
        return distinct.grouped(declared, places)

    def as_planned(self, planned: Sequence[Any]) -> Levels:
        """Return a plan's levels, with each row matched to one, or refuse a row that fits none.

        The plan found them in a file, so any spelling that would have been merged there is
        accepted.
        """
        distinct = self._distinct()
        written = list(map(_as_written, planned))
        places = []
        for level, label in enumerate(distinct.labels):
            place = level_position(label, planned)
            if place is None and (place := level_position(label, written)) is None:
                fitting = [
                    at
                    for at, known in enumerate(planned)
                    if resaved_values(known) & resaved_values(label)
                ]
                if len(fitting) != 1:
                    raise self._unknown_level(distinct, level, planned, "planned", bool(fitting))
                place = fitting[0]
            places.append(place)
        return distinct.grouped(planned, places)

    def _unknown_level(
        self, distinct: Levels, level: int, known: Sequence[Any], kind: str, is_ambiguous: bool
    ) -> ValueError:
        """Return the error for a value that fits none of the known levels, or several."""
        fault = "could be more than one" if is_ambiguous else "is not one"
        return ValueError(
            f"{self.place_of(distinct, level)} has the level {distinct.spellings[level][0]!r} of "
            f"{self.name!r}, which {fault} of its {kind} levels, {listing(known)}: correct it, or "
            "remove the row"
        )

    def _numbered(self) -> Levels | None:
        """Return the levels of a column of many plain numbers, or None if it is not one.

        This is a short cut for thousands of identities, each of which has only one spelling.
        """
        labels = (
            np.array(self._column.distinct, object)[self._used].tolist()
            if len(self) > MOST_LEVELS
            else []
        )
        kinds = set(map(type, labels))
        if self._column.order or kinds not in ({int}, {np.int64}, {float}, {str}):
            return None
        if kinds == {str} and not all(map(_DIGITS.fullmatch, labels)):
            return None
        values = np.array(labels, float)
        if not np.isfinite(values).all() or len(np.unique(values)) < len(values):
            return None
        order = np.argsort(values)
        level_of = np.zeros(len(self._counts), np.intp)
        level_of[self._used[order]] = np.arange(len(order))
        labels = np.array(labels)[order].tolist()
        return Levels(labels, self._counts[self._used[order]].tolist(), [], level_of, self._values)

    def _distinct(self) -> Levels:
        """Return a level for each distinct value, or refuse a row that has none."""
        values = self.first_values(len(self))
        labels = list(map(label_of, values))
        texts = [
            [value.strip() if isinstance(value, str) else shown(label)]
            for value, label in zip(values, labels, strict=True)
        ]
        level_of = np.maximum(np.cumsum(self._counts > 0) - 1, 0)
        distinct = Levels(labels, self._counts[self._used].tolist(), texts, level_of, self._values)
        if blank := [level for level, label in enumerate(labels) if label is None]:
            first = distinct.codes()[np.isin(distinct.codes(), blank).argmax()]
            fault = "has a response but no level" if self._table.responses else "has no level"
            hint = ""
            if self._table.backend == "pandas":
                hint = " (pandas reads a level called NA or None as missing)"
            raise ValueError(
                f"{self.place_of(distinct, int(first))} {fault} of {self.name!r}{hint}: fill it "
                "in, or remove the row"
            )
        return distinct

    def joined(self, levels: Levels, keys: list[Any]) -> Levels:
        """Return a level for each key, in natural order and its commonest spelling."""
        uses: dict[Any, Counter[Any]] = {}
        for key, label, count in zip(keys, levels.labels, levels.counts, strict=True):
            uses.setdefault(key, Counter())[label] += count
        names = {key: min(used, key=lambda x: (-used[x], str(x))) for key, used in uses.items()}
        rank = {label_of(value): i for i, value in enumerate(self._column.order or [])}
        ordered = sorted(names, key=lambda key: (rank.get(names[key], 0), sort_key(names[key])))
        place = {key: i for i, key in enumerate(ordered)}
        return levels.grouped([names[key] for key in ordered], [place[key] for key in keys])
