"""The columns that the arguments name, and finding them in a header."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .names import partition
from .spelling import fold, tidy
from .table import Labels, Measures, Table, listing


@dataclass(frozen=True)
class Selection:
    """Positions in the header."""

    responses: list[int]
    covariates: list[int]
    factors: list[int]
    terms: list[list[int]]

    @property
    def measured(self) -> list[int]:
        return [*self.responses, *self.covariates]

    @property
    def labelled(self) -> list[int]:
        """A term of blocks may use a factor's column."""
        return list(dict.fromkeys([*self.factors, *(at for term in self.terms for at in term)]))

    def others(self, width: int) -> list[int]:
        return sorted(set(range(width)) - {*self.measured, *self.labelled})

    def table(self, measures: Callable[[int], Measures], labels: Callable[[int], Labels]) -> Table:
        coded = {at: labels(at) for at in self.labelled}
        return Table(
            responses=[measures(at) for at in self.responses],
            covariates=[measures(at) for at in self.covariates],
            factors=[coded[at] for at in self.factors],
            terms=[[coded[at] for at in term] for term in self.terms],
        )


@dataclass(frozen=True)
class Wanted:
    responses: list[str]
    factors: list[str]
    blocks: list[str] = field(default_factory=list)  # each a column, or several joined by : or +
    covariates: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [*self.responses, *self.factors, *self.covariates, *self.blocks]

    def count_found(self, header: Sequence[Any]) -> int:
        """How many of `names` the header has."""
        there = {fold(str(name)) for name in header}
        plain = [*self.responses, *self.factors, *self.covariates]
        terms = (partition(text, lambda name: fold(name) in there) for text in self.blocks)
        return sum(fold(name) in there for name in plain) + sum(map(bool, terms))

    def select(self, header: Sequence[Any]) -> Selection:
        names = [tidy(str(name)) for name in header]
        there = set(map(fold, names))
        responses, covariates, factors = (
            [_position(names, name) for name in own]
            for own in (self.responses, self.covariates, self.factors)
        )
        terms = [
            [_position(names, name) for name in term]
            for text in self.blocks
            for term in partition(text, lambda name: fold(name) in there) or _split(text)
        ]
        # Blocks may combine a factor with another column, as whole plots do, but may not be one.
        alone = [at for term in terms for at in term if len(term) == 1 or at in responses]
        used = [*responses, *covariates, *factors, *alone]
        if twice := [at for at in used if used.count(at) > 1]:
            raise ValueError(
                f"the column {names[twice[0]]!r} is named twice among the response, factors, "
                "blocks and covariates"
            )
        return Selection(responses, covariates, factors, terms)


def _split(text: str) -> list[list[str]]:
    """The plain reading, in which the name that is missing can be pointed out."""
    return [term.split(":") for term in text.split("+")]


def _position(names: list[str], name: str) -> int:
    """An exact spelling wins over one in another letter case."""
    found = [i for i, own in enumerate(names) if own == tidy(name)]
    found = found or [i for i, own in enumerate(names) if fold(own) == fold(name)]
    if not found or not tidy(name):
        there = listing([own for own in names if own], 40) or "none"
        raise ValueError(f"there is no column {name!r}; the columns are: {there}")
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are called {name!r}: rename all but one")
    return found[0]
