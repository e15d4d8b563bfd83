"""The keywords of `cell_means`, `compare` and their plans, turned into an error model."""

from __future__ import annotations

import dataclasses
from typing import Any

from .. import _checks
from .._data.kinds import is_text, rereadable
from .._data.long_tables import LongTable, read_long_table
from .._data.runs import Responses, read_layout, read_runs, runs_of
from .._data.wide import GROUPS_IN_COLUMNS, advice_on, stacked
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.formula import formula_in, spelled_out
from .._design.keywords import Keywords
from .._design.layout import Layout
from .._design.pooling import pooled_effects
from .._design.subjects import check_count
from .._design.targets import count_of_estimable
from .._files import FileOptions
from .._files.table import NoColumn
from .._models.base import Model
from .._models.choosing import fitted_model, planned_model
from .._rules.tuning import Tuning
from .._spelling import fold


class Request:
    """One call's keywords. All that can be checked without reading the table is checked at once."""

    def __init__(
        self, table: Any, keywords: Keywords, tuning: Tuning, options: FileOptions
    ) -> None:
        """Check the design that the keywords describe."""
        if formula := formula_in(keywords):
            table = rereadable(table)
            keywords = spelled_out(formula, keywords, lambda name: is_text(table, name, options))
        elif _may_have_groups_in_columns(keywords):
            raise ValueError(f"factors must name two or more columns. {GROUPS_IN_COLUMNS}")
        elif keywords.factors is None or not (keywords.is_plan or keywords.response is not None):
            raise TypeError(
                "name the response and the factors, or give a formula such as 'y ~ a * b'"
            )
        if keywords.wide is not None:
            keywords = _with_wide_factor(keywords)
        self._table = table
        self._keywords = keywords
        self._options = options
        self.tuning = tuning
        _checks.confidence(keywords.confidence)
        design = Design.checked(table, keywords)
        self.design = dataclasses.replace(
            design, pooled=pooled_effects(keywords.pool, design.factors)
        )
        self.design = self.design.with_one_variance() if tuning.rule else self.design
        design.outcome._check_design(self.design)

    def planned_model(self) -> Model:
        """Read a table that needs no response, and return its error model."""
        layout = read_layout(self._table, self.design, self._options)
        outcome = self.design.outcome._for_plan(layout)
        return self._model(dataclasses.replace(self.design, outcome=outcome), layout)

    def fitted_model(self) -> tuple[Model, Responses]:
        """Read the table, and return its responses and the error model that is fitted to them."""
        response = self._keywords.response
        design, options, wide = self.design, self._options, self._keywords.wide
        try:
            if wide is None:
                layout, responses = read_runs(self._table, response, design, options)
            else:
                table, design = stacked(
                    self._table, _checks.column_names(response, "response"), wide, design, options
                )
                layout, responses = runs_of(table, design, options)
        except NoColumn as error:
            raise ValueError(
                str(error) if wide else advice_on(error, self._table, options)
            ) from None
        model = fitted_model(responses.design or design, layout, self.estimands(layout), responses)
        if responses.design and model.variances == "own by choice":
            model = model.because("binary")
        return model, responses

    @property
    def is_of_many(self) -> bool:
        """Whether the table holds many experiments, which `by` tells apart."""
        return bool(_checks.optional_names(self._keywords.by, "by"))

    def long_table(self) -> LongTable:
        """Read a table of many experiments."""
        by = _checks.column_names(self._keywords.by, "by")
        return read_long_table(self._table, self._keywords.response, by, self.design, self._options)

    def _model(self, design: Design, layout: Layout) -> Model:
        return planned_model(design, layout, self.estimands(layout))

    def estimands(self, layout: Layout) -> Estimands:
        """Return what the keywords ask of that layout, or refuse too many intervals."""
        estimands = Estimands.asked(layout, self._keywords)
        if not self.is_of_many:
            check_count(count_of_estimable(layout, estimands), estimands.subject)
        return estimands


def _may_have_groups_in_columns(keywords: Keywords) -> bool:
    """Return whether there are several response columns, and too few factors."""
    if keywords.is_plan or keywords.wide or not _checks.is_list(keywords.response):
        return False
    responses = _checks.column_names(keywords.response, "response")
    return len(responses) > 1 and len(_checks.optional_names(keywords.factors, "factors")) < 2


def _with_wide_factor(keywords: Keywords) -> Keywords:
    """Return the keywords with the factor that `wide` names, last unless it is listed."""
    if not isinstance(keywords.wide, str) or not keywords.wide.strip():
        raise TypeError(
            f"wide must be the name of the new factor, not {_checks.brief(keywords.wide)}"
        )
    if keywords.by or keywords.sigma is not None:
        raise ValueError(
            "`wide` makes each row a random unit, so it does not go with `by` or `sigma`"
        )
    factors = _checks.column_names(keywords.factors, "factors")
    is_listed = fold(keywords.wide) in map(fold, factors)
    return (
        keywords if is_listed else dataclasses.replace(keywords, factors=[*factors, keywords.wide])
    )
