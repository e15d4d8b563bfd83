"""The columns that the arguments name, and finding them in a header."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._text.column_names import partition, spaces_hint
from .._text.spelled_numbers import is_number
from .._text.spelling import fold, listing, tidy
from .table import Labels, Measures, Table


@dataclass(frozen=True)
class Selection:
    """Positions in the header."""

    responses: list[int]
    covariates: list[int]
    factors: list[int]
    terms: list[list[int]]
    units: list[int]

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
        """A layout needs none."""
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
        )


@dataclass(frozen=True)
class Wanted:
    """With no responses it is a layout that is wanted, which may lack its covariates and units."""

    responses: list[str]
    factors: list[str]
    blocks: list[str] = field(default_factory=list)  # each a column, or several joined by : or +
    covariates: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """Of the columns that must be there."""
        return [*self._plain_names(), *self.blocks]

    def _plain_names(self) -> list[str]:
        with_responses = [*self.covariates, *self.units] if self.responses else []
        return [*self.responses, *self.factors, *with_responses]

    def count_found(self, header: Sequence[Any]) -> int:
        """How many of `names` the header has."""
        there = {fold(str(name)) for name in header}
        terms = (partition(text, lambda name: fold(name) in there) for text in self.blocks)
        return sum(fold(name) in there for name in self._plain_names()) + sum(map(bool, terms))

    def select(self, header: Sequence[Any]) -> Selection:
        names = [tidy(str(name)) for name in header]
        there = set(map(fold, names))
        responses, factors = (
            [_position(names, name) for name in asked] for asked in (self.responses, self.factors)
        )
        covariates, units = (
            [_position(names, name) for name in asked if responses or fold(name) in there]
            for asked in (self.covariates, self.units)
        )
        terms = [
            [_position(names, name) for name in term]
            for text in self.blocks
            for term in partition(text, lambda name: fold(name) in there) or _split(text)
        ]
        # Blocks may combine a factor with another column, as whole plots do, but may not be one.
        alone = [at for term in terms for at in term if len(term) == 1 or at in responses]
        used = [*responses, *covariates, *factors, *alone]
        used += [at for at in units if at in responses or at in covariates or at in factors]
        if twice := [at for at in used if used.count(at) > 1]:
            raise ValueError(
                f"the column {names[twice[0]]!r} is named twice among the response, factors, "
                "blocks, covariates and units"
            )
        return Selection(responses, covariates, factors, terms, units)


def _split(text: str) -> list[list[str]]:
    """The plain reading, in which the name that is missing can be pointed out."""
    return [term.split(":") for term in text.split("+")]


def _position(names: list[str], name: str) -> int:
    """An exact spelling wins over one in another letter case."""
    found = [i for i, heading in enumerate(names) if heading == tidy(name)]
    found = found or [i for i, heading in enumerate(names) if fold(heading) == fold(name)]
    if not found or not tidy(name):
        there = listing([heading for heading in names if heading], 40) or "none"
        raise ValueError(
            f"there is no column {name!r}; the columns are: {there}{spaces_hint(name)}"
        )
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are called {name!r}: rename all but one")
    return found[0]
