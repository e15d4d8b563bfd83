"""Arguments that name columns, or an effect of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .spelling import fold

Names = str | Sequence[str]
Effect = tuple[int, ...]  # the positions of its factors


def column_names(value: Any, argument: str, is_nested: bool = False) -> list[Any]:
    """As text. A tuple within a list names a column of a pandas MultiIndex, unless `is_nested`."""
    names = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if isinstance(value, (set, frozenset)):
        names.sort(key=str)
    kinds = (str, int, np.integer, tuple, *[list] * is_nested)
    if not names or not all(isinstance(name, kinds) for name in names):
        raise TypeError(f"{argument} must name columns, not {_checks.brief(value)}")
    return [name if is_nested and isinstance(name, (list, tuple)) else str(name) for name in names]


def optional_names(value: Any, argument: str) -> list[str]:
    is_none = value is None or (isinstance(value, (list, tuple)) and not value)
    return [] if is_none else column_names(value, argument)


def spaces_hint(name: str) -> str:
    """For a name that may be several, joined by commas."""
    parts = [part.strip() for part in name.split(",") if part.strip()]
    cure = f". Give each column on its own: {parts} in Python, or {' '.join(parts)} after a flag"
    return cure if "," in name else ""


def partition(text: str, is_name: Callable[[str], bool]) -> list[list[str]] | None:
    """The names in "a:b + c" as [[a, b], [c]], or None. The longest name that fits wins."""
    cuts = [at for at, sign in enumerate(text) if sign in ":+"]
    readings: dict[int, list[list[str]] | None] = {}  # of the text from each start
    for start in reversed([0, *(at + 1 for at in cuts)]):
        readings[start] = [[text[start:]]] if is_name(text[start:]) else None
        for at in reversed(cuts):
            rest = readings.get(at + 1)
            if at > start and rest and not readings[start] and is_name(name := text[start:at]):
                is_joined = text[at] == ":"
                readings[start] = [[name, *rest[0]], *rest[1:]] if is_joined else [[name], *rest]
    return readings[0]


def factor_position(name: Any, factors: Sequence[str], argument: str) -> int:
    if (position := _position(str(name), factors)) is None:
        raise ValueError(
            f"{argument} must be one of the factors {', '.join(factors)}, not {_checks.brief(name)}"
            + ('. Join several by ":"' if "," in str(name) and argument == "of" else "")
        )
    return position


def factor_positions(value: Any, factors: Sequence[str], argument: str) -> tuple[int, ...]:
    """Of one name, a list of names, or names joined by ":". A factor's exact name wins."""
    names = [str(value)]
    if _position(names[0], factors) is None:
        names = [
            part
            for name in column_names(value, argument)
            for term in _read(name, factors) or [[name]]
            for part in term
        ]
    positions = tuple(factor_position(name, factors, argument) for name in names)
    if len(set(positions)) < len(positions):
        raise ValueError(f"{argument} names a factor twice: {_checks.brief(value)}")
    return positions


def effects(prior: Any, factors: Sequence[str]) -> list[Effect]:
    """The effects that `prior` names. A flat list of factors' names is one effect."""
    everything = range(len(factors))
    if prior is None:
        return [tuple(everything)]
    parts = [prior] if isinstance(prior, str) else column_names(prior, "prior", is_nested=True)
    if all(isinstance(part, str) and _position(part, factors) is not None for part in parts):
        parts = [parts]
    found: set[Effect] = set()
    for part in parts:
        if isinstance(part, str) and fold(part) == "interactions":
            found.update(*(itertools.combinations(everything, n + 1) for n in everything[1:]))
            continue
        for names in (_read(part, factors) or [[]]) if isinstance(part, str) else [part]:
            positions = {_position(str(name), factors) for name in names}
            if not names or None in positions or len(positions) < len(names):
                raise ValueError(
                    f"prior must name an effect of the factors {', '.join(factors)}, such as "
                    f"{':'.join(factors[:2])!r} or {factors[0]!r}, or several joined by +, or be "
                    f"'interactions', not {_checks.brief(prior)}"
                )
            found.add(tuple(sorted(at for at in positions if at is not None)))
    return sorted(found, key=lambda effect: (len(effect), effect))


def _read(text: str, factors: Sequence[str]) -> list[list[str]] | None:
    def is_factor(name: str) -> bool:
        return _position(name, factors) is not None

    return partition(text, is_factor) or partition(text.replace("*", ":"), is_factor)


def _position(name: str, factors: Sequence[str]) -> int | None:
    def loosely(text: str) -> str:
        return fold(text).replace(" ", "").replace("*", ":")

    for spell in (str.strip, loosely):
        found = [at for at, factor in enumerate(factors) if spell(factor) == spell(name)]
        if len(found) == 1:
            return found[0]
    return None
