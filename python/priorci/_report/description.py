"""A question in words and labels, for reports."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .model_description import ModelDescription

_MOST_SPELLED_OUT = 6  # interactions, if they are all those of one order


@dataclass(frozen=True, kw_only=True)
class Description:
    """A question in words and labels. A result keeps this, and pickles it field by field."""

    subject: str  # a key of SUBJECTS; or "groups" or "subgroups", whose origin has their labels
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
    weights: tuple[tuple[str, tuple[tuple[str, float], ...]], ...] = ()  # by contrast and level
    finest_blocks: tuple[str, ...] = ()  # the terms that no other subdivides
    weighs_runs: bool = False  # blocks of unequal size count by their runs, and not equally
    rows_and_runs: tuple[int, int] | None = None  # before and after averaging each unit's rows
    has_outside_sigma: bool = False
    pooled: tuple[tuple[str, ...], ...] = ()  # the effects taken to be zero for certain
    variances: str | None = None  # why they are pooled or not: a key of `wording.VARIANCES`
    ordered: tuple[str, ...] = ()  # the factors whose levels are in an order that the user gave
    model: ModelDescription = field(default_factory=ModelDescription)

    def record(self) -> dict[str, Any]:
        """Return the fields as a pickled result holds them, with those of the errors among them."""
        fields = dict(vars(self))
        del fields["model"]
        return fields | self.model.record()

    @property
    def has_null(self) -> bool:
        """Whether it matters if an interval excludes 0, or for ratios 1."""
        return self.subject != "cell means"

    @property
    def other_factors(self) -> tuple[str, ...]:
        """The factors whose levels tell the intervals apart, and are not compared."""
        return tuple(name for name in self.factors if name not in self.compared + self.averaged)


def effects_belief(effects: Sequence[Sequence[str]], factors: int) -> str:
    """Return in words the belief that those effects, of that many factors, are zero."""
    interactions = [":".join(names) for names in effects if len(names) > 1]
    parts = [f"no main effect of {names[0]}" for names in effects if len(names) == 1]
    if len(interactions) == 2**factors - factors - 1 > 1:
        parts.append("no interactions at all")
    elif len(interactions) > _MOST_SPELLED_OUT and _are_all_of_one_order(effects, factors):
        parts.append(f"no interaction of {len(effects[0])} factors")
    elif interactions:
        parts.append(f"no {' or '.join(interactions)} interaction")
    return ", and ".join(parts)


def _are_all_of_one_order(effects: Sequence[Sequence[str]], factors: int) -> bool:
    order = len(effects[0])
    return len(effects) == math.comb(factors, order) and all(len(e) == order for e in effects)
