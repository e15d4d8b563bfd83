"""The keywords of `cell_means`, `compare` and their plans, turned into an error model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from .. import _checks
from .._data.long_tables import LongTable, read_long_table
from .._data.runs import Responses, read_layout, read_runs
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.pooling import pooled_effects
from .._files import FileOptions
from .._models.base import ErrorModel
from .._models.choosing import error_model_for
from .._rules.rule import checked_rule
from .._rules.tuning import Tuning


class Request:
    """One call's keywords. All that can be checked without reading the table is checked at once."""

    def __init__(self, table: Any, keywords: Mapping[str, Any], *, is_plan: bool) -> None:
        """Take the table and the call's other arguments, by name.

        The four entry points share most of their keywords. Only the comparisons have `of`, `versus`
        and `contrasts`, and only the means have `rule`.
        """
        self._table = table
        self._keywords = keywords
        _checks.confidence(keywords["confidence"])
        design = Design.checked(table, keywords, names_response=is_plan)
        self.design = dataclasses.replace(
            design, pooled=pooled_effects(keywords["pool"], design.factors)
        )
        design.outcome._check_design(self.design)
        rule = checked_rule(keywords.get("rule"))
        self.tuning = Tuning.checked(keywords["lam"], keywords["max_loss"], rule)
        self._options = FileOptions.among(keywords)

    def planned_errors(self) -> ErrorModel:
        """Read a table that needs no response, and return its error model."""
        layout = read_layout(self._table, self.design, self._options)
        outcome = self.design.outcome._for_plan(layout)
        return self._error_model(dataclasses.replace(self.design, outcome=outcome), layout)

    def observed_errors(self) -> tuple[ErrorModel, Responses]:
        """Read the table, and return its responses and the error model that is fitted to them."""
        response = self._keywords["response"]
        layout, responses = read_runs(self._table, response, self.design, self._options)
        return self._error_model(self.design, layout).estimate(responses), responses

    @property
    def is_of_many(self) -> bool:
        """Whether the table holds many experiments, which `by` tells apart."""
        return bool(_checks.optional_names(self._keywords["by"], "by"))

    @property
    def is_simultaneous(self) -> bool:
        return bool(_checks.simultaneous(self._keywords["simultaneous"], "of" in self._keywords))

    def long_table(self) -> LongTable:
        """Read a table of many experiments."""
        by = _checks.column_names(self._keywords["by"], "by")
        return read_long_table(
            self._table, self._keywords["response"], by, self.design, self._options
        )

    def _error_model(self, design: Design, layout: Layout) -> ErrorModel:
        return error_model_for(design, layout, self.estimands(layout))

    def estimands(self, layout: Layout) -> Estimands:
        """Return what the keywords ask of that layout."""
        keywords = self._keywords
        if "of" in keywords and keywords["of"] is None:
            raise ValueError("of must name the factor whose levels are compared")
        return Estimands.checked(
            layout,
            confidence=keywords["confidence"],
            simultaneous=keywords["simultaneous"],
            prior=keywords["prior"],
            average=keywords["average"],
            of=keywords.get("of"),
            versus=keywords.get("versus"),
            contrasts=keywords.get("contrasts"),
        )
