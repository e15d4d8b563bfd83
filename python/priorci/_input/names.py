"""Arguments that name columns, or an effect of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _checks
from .spelling import fold


def column_names(value: Any, argument: str) -> list[str]:
    """A tuple within a list names a column of a pandas MultiIndex."""
    names = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
    if isinstance(value, (set, frozenset)):
        names.sort(key=str)
    if not names or not all(isinstance(name, (str, int, np.integer, tuple)) for name in names):
        raise TypeError(f"{argument} must name columns, not {_checks.brief(value)}")
    return [str(name) for name in names]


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


def effect_positions(prior: Any, factors: tuple[str, ...]) -> tuple[int, ...] | None:
    """The positions of the named factors. Names may themselves hold a colon."""
    if prior is None:
        return None
    is_text = isinstance(prior, str)
    named = [prior] if is_text else column_names(prior, "prior")

    def loosely(name: str) -> str:
        return fold(name).replace(" ", "").replace("*", ":")

    for spell in (str, loosely):
        matches = set()
        for size in range(1, len(factors) + 1):
            for positions in itertools.permutations(range(len(factors)), size):
                parts = [spell(factors[position]) for position in positions]
                if ([":".join(parts)] if is_text else parts) == [spell(name) for name in named]:
                    matches.add(tuple(sorted(positions)))
        if len(matches) == 1:
            return matches.pop()
        if matches:
            raise ValueError(f"prior {prior!r} could mean several effects: list its factors' names")
    raise ValueError(
        f"prior must name an effect of the factors {', '.join(factors)}, such as "
        f"{':'.join(factors[:2])!r} or {factors[0]!r}, not {_checks.brief(prior)}"
    )
