"""The keywords of `cell_means`, `compare` and their plans, turned into an error model."""

from __future__ import annotations

import dataclasses
from typing import Any

from .. import _checks
from .._data.kinds import is_text, rereadable
from .._data.long_tables import LongTable, read_long_table
from .._data.runs import Responses, read_layout, read_runs
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.formula import formula_in, spelled_out
from .._design.keywords import Keywords
from .._design.layout import Layout
from .._design.pooling import pooled_effects
from .._files import FileOptions
from .._models.base import Model
from .._models.choosing import fitted_model, planned_model
from .._rules.tuning import Tuning


class Request:
    """One call's keywords. All that can be checked without reading the table is checked at once."""

    def __init__(
        self, table: Any, keywords: Keywords, tuning: Tuning, options: FileOptions
    ) -> None:
        """Check the design that the keywords describe."""
        if formula := formula_in(keywords):
            table = rereadable(table)
            keywords = spelled_out(formula, keywords, lambda name: is_text(table, name, options))
        elif keywords.factors is None or not (keywords.is_plan or keywords.response is not None):
            raise TypeError(
                "name the response and the factors, or give a formula such as 'y ~ a * b'"
            )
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
        layout, responses = read_runs(self._table, response, self.design, self._options)
        model = fitted_model(
            responses.design or self.design, layout, self.estimands(layout), responses
        )
        return model.because(
            "binary"
        ) if responses.design and model.variances == "own by choice" else model, responses

    @property
    def is_of_many(self) -> bool:
        """Whether the table holds many experiments, which `by` tells apart."""
        return bool(_checks.optional_names(self._keywords.by, "by"))

    @property
    def is_simultaneous(self) -> bool:
        return bool(_checks.simultaneous(self._keywords.simultaneous, self._keywords.is_comparison))

    def long_table(self) -> LongTable:
        """Read a table of many experiments."""
        by = _checks.column_names(self._keywords.by, "by")
        return read_long_table(self._table, self._keywords.response, by, self.design, self._options)

    def _model(self, design: Design, layout: Layout) -> Model:
        return planned_model(design, layout, self.estimands(layout))

    def estimands(self, layout: Layout) -> Estimands:
        """Return what the keywords ask of that layout."""
        return Estimands.asked(layout, self._keywords)
