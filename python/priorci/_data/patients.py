"""Reading a trial's patients once, for an analysis by each of several variables."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import numpy as np

from .._checks import Array, Indices
from .._design.choices import Design
from .._design.layout import MOST_LEVELS, Layout
from .._design.outcomes import Binomial, Normal, Survival
from .._design.terms import names_in
from .._files import FileOptions
from .._files.table import Labels, refuse_rows, unmerged
from .._spelling import fold, identity, is_number, label_of, possible_values
from .columns import how_to_declare
from .events import dummies_of, is_blank_answer, statuses_of
from .levels import levels_for
from .runs import Responses, covariates_of, rows_and_design, runs_of, table_for, warn_of_dropped

_MOST_NUMBERS = 12  # A variable with more is a measurement, unless they count up from 0 or 1.
_CUT = re.compile(r"\d+(?:[.,]\d+)?")
_UP_TO_CUT = re.compile(r"[<≤]|\b(under|below|less|fewer|younger|up to)\b")
_FROM_CUT = re.compile(r"[>≥+]|\b(over|above|more|older|at least)\b")
_SMALLEST_CENTRE = 2  # patients, if such numbers are to be the names of centres


class Patients:
    """A trial's table, with its covariates as numbers and its outcome settled."""

    def __init__(
        self, data: Any, response: str, variables: list[str], design: Design, options: FileOptions
    ) -> None:
        """Read the columns. The design's one factor is the treatment."""
        table = table_for(data, [response], design, options, groupings=variables)
        count = len(table.factors[0].codes)
        for name, term in zip(variables, table.terms, strict=False):
            if len(term) > 1 or len(table.terms) > len(variables):
                raise ValueError(f"each variable is one column: make one for {names_in(name)}")
        self.variables = [term[0] for term in table.terms]
        names = [column.name for column in (*table.factors, *self.variables)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]!r} is named twice among the treatment and the variables")
        if unknown := [name for name in design.declared if fold(name) not in map(fold, names)]:
            raise ValueError(
                f"levels names {unknown[0]!r}, which is not the treatment or a variable"
            )

        measured: dict[str, Array] = {}
        for column in table.covariates:
            dummies = dummies_of(column, options)
            alone = dataclasses.replace(table, covariates=[column])
            measured[column.name] = (
                covariates_of(alone, options)[column.name][:, None]
                if dummies is None
                else dummies[:, -1:]
                if dummies.shape[1] < 3
                else dummies[:, 1:]
            )
        self.covariates = np.hstack([np.empty((count, 0)), *measured.values()])
        self.covariate_names = list(measured)
        self.statuses = np.empty(0)
        if isinstance(design.outcome, Survival):
            column = table.extras.pop("status")
            self.statuses = statuses_of(table, column, design.outcome, options)
            measured[column.name] = self.statuses[:, None]
            design = dataclasses.replace(design, outcome=Normal())
        self._is_kept = np.ones(count, bool)
        for name, values in measured.items():
            if (lacking := np.flatnonzero(np.isnan(values[:, 0]) & self._is_kept)).size:
                warn_of_dropped(table, lacking, "row", f" with no value of {name!r}")
                self._is_kept[lacking] = False
        if not self._is_kept.any():
            raise ValueError("no row has a value in every column that is needed")
        self._table = table = dataclasses.replace(
            table, covariates=[], terms=[], sources=[], index=np.arange(count)
        )
        self._options = options
        self._design = self._with_outcome(dataclasses.replace(design, covariates=()))

    def _with_outcome(self, design: Design) -> Design:
        """Return the design with own variances, or with proportions if the response is binary."""
        found, grid = rows_and_design(self._table, design, self._options)[:2]
        if self.statuses.size:
            name = self._table.responses[0].name
            refuse_rows(self._table, name, grid[:, 0], grid[:, 0] < 0, "a time cannot be negative")
        outcome = design.outcome
        if found is not design:
            outcome = Binomial() if self.covariate_names else found.outcome
        elif isinstance(outcome, Normal) and outcome.equal_var is None and not outcome.variance_by:
            outcome = dataclasses.replace(outcome, equal_var=False)
        return dataclasses.replace(design, outcome=outcome, may_be_binary=False)

    def runs(
        self, variable: Labels | None, arms: tuple[Any, ...] = ()
    ) -> tuple[Design, Layout, Responses, Indices]:
        """Return the patients who have that variable, or all of them, and their rows in the table.

        The layout's factors are the treatment, which has those `arms`, and then the variable.
        """
        factors = [*self._table.factors, *map(_with_bands_rising, filter(None, [variable]))]
        declared = {
            c.name: levels for c in factors if (levels := levels_for(c.name, self._design.declared))
        }
        design = dataclasses.replace(
            self._design,
            factors=tuple(column.name for column in factors),
            declared=declared,
            planned={factors[0].name: arms} if arms else {},
        )
        is_kept = self._is_kept
        if variable:
            is_kept = is_kept & self._has_level(variable, declared.get(variable.name))
        table = dataclasses.replace(self._table, factors=factors)
        layout, responses = runs_of(table, design, self._options, is_kept)
        return design, dataclasses.replace(layout, row_labels=None), responses, layout.row_labels

    def _has_level(self, variable: Labels, declared: tuple[Any, ...] | None) -> Any:
        """Return which rows have a level, or refuse a variable that cannot make subgroups."""
        codes = set(map(identity, self._options.missing or ()))
        counts = np.bincount(variable.codes, minlength=len(variable.distinct))
        labels = [label_of(unmerged(value)) for value in variable.distinct[: 50 * MOST_LEVELS]]
        is_level = np.array(
            [
                label in (declared or ())
                or not (is_blank_answer(label) or identity(label) in codes)
                for label in labels
            ]
        ) & (counts[: len(labels)] > 0)
        levels = [label for label, is_one in zip(labels, is_level, strict=True) if is_one]
        if len(set(map(identity, levels))) < 2:
            raise ValueError(
                f"the variable {variable.name!r} has "
                f"{'only one level' if levels else 'no values'}, so it makes no subgroups: leave "
                "it out"
            )
        if not declared and _is_continuous(
            levels, counts[: len(labels)][is_level], bool(variable.order)
        ):
            raise ValueError(
                f"the variable {variable.name!r} has {np.count_nonzero(counts):,} different "
                "numbers, so it looks continuous: cut it into a few groups, at points chosen in "
                f"advance. If the numbers are names, {how_to_declare(variable.name)}"
            )
        return np.append(is_level, np.ones(len(counts) - len(labels), bool))[variable.codes]


def _with_bands_rising(variable: Labels) -> Labels:
    """Return the variable with bands such as <65, 65–74 and 75+ in order, unless it has its own."""
    if variable.is_ordered or len(variable.distinct) > MOST_LEVELS:
        return variable
    places = {}
    for value in map(unmerged, variable.distinct):
        text = fold(value) if isinstance(value, str) else ""
        if cuts := _CUT.findall(text):
            side = bool(_FROM_CUT.search(text)) - bool(_UP_TO_CUT.search(text))
            places[value] = float(cuts[0].replace(",", ".")), side if len(cuts) == 1 else 0
    if not any(side for _, side in places.values()):
        return variable
    others = [value for value in map(unmerged, variable.distinct) if value not in places]
    return dataclasses.replace(variable, order=[*sorted(places, key=places.__getitem__), *others])


def _is_continuous(levels: list[Any], counts: Indices, is_categorical: bool) -> bool:
    """Return whether the levels are many numbers, which do not just count up as names do."""
    if is_categorical or not all(map(is_number, levels)):
        return False
    values = sorted(min(possible_values(level), default=0) for level in levels)
    counts_up = values in (list(range(len(values))), list(range(1, len(values) + 1)))
    if counts_up and counts.min() >= _SMALLEST_CENTRE and len(values) <= MOST_LEVELS:
        return False
    return len(values) > _MOST_NUMBERS or bool(np.median(counts) < _SMALLEST_CENTRE)
