"""A question in words and labels: what a report must know of it, and no response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Description:
    subject: str  # its kind: a key of kinds.KINDS
    labels: tuple[Any, ...]  # one for each interval, as `Intervals.labels` has them
    belief: str
    restrictions: int = 1  # in the belief, that are independent
    factors: tuple[str, ...] = ()
    compared: tuple[str, ...] = ()  # the factors whose levels are compared
    averaged: tuple[str, ...] = ()  # those that are averaged over
    effects: tuple[tuple[str, ...], ...] = ()  # those believed to be zero, by their factors
    counts: tuple[int, ...] | None = None  # the runs behind each mean
    blocks: tuple[str, ...] = ()
    covariates: tuple[tuple[str, float | None], ...] = ()  # each with its mean, if it is measured
    units: tuple[str, ...] = ()
    approximation: str | None = None  # what makes the result a large-sample one
    notes: tuple[str, ...] = ()  # sentences on what was left out of the question or the belief

    @property
    def other_factors(self) -> tuple[str, ...]:
        """Those whose levels tell the intervals apart, and are not compared."""
        return tuple(name for name in self.factors if name not in self.compared + self.averaged)


def effects_belief(effects: Sequence[Sequence[str]], factors: int) -> str:
    interactions = [":".join(names) for names in effects if len(names) > 1]
    parts = [f"no main effect of {names[0]}" for names in effects if len(names) == 1]
    if len(interactions) == 2**factors - factors - 1 > 1:
        parts.append("no interactions at all")
    elif interactions:
        parts.append(f"no {' or '.join(interactions)} interaction")
    return ", and ".join(parts)
