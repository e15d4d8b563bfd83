"""Ratios of arithmetic means, with a variance in each cell (docs/method/subgroups.md)."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.outcomes import needs_each_cell
from .observed import Observed
from .residuals import Residuals
from .unequal_variances import UnequalVariances


class RatiosOfMeans(UnequalVariances):
    """Welch's closed form, for the logarithm of each cell's mean, with the delta method's variance.

    The logarithm is replaced by its tangent at the cell's mean. Each run then has the cell's
    coefficient of variation for its standard deviation, and the rest is the usual analysis.
    """

    @classmethod
    def of(cls, design: Design, layout: Layout, estimands: Estimands) -> UnequalVariances:
        term = layout.variance_term
        if term is None or term.count != len(layout.filled) or not layout.has_levels_by_cell():
            raise ValueError(needs_each_cell(layout.factors))
        return super().of(design, layout, estimands)

    @property
    def is_ratio(self) -> bool:
        return True

    def estimate(self, responses: Responses) -> UnequalVariances:
        return super().estimate(self._linearised(responses))

    def observe(self, responses: Responses) -> Observed:
        return super().observe(self._linearised(responses))

    def residuals(self, responses: Responses) -> Residuals | None:
        return super().residuals(self._linearised(responses))

    def _linearised(self, responses: Responses) -> Responses:
        """Return the responses on the logarithm's tangent, which needs positive means."""
        layout = self.experiment.layout
        means, residuals = self.experiment.means.fit(responses.values)
        if means.min() <= 0:
            raise ValueError(
                f"the mean of the cell {layout.cell_name(int(layout.filled[means.argmin()]))} is "
                f"{means.min():g}, but a ratio of means needs them all to be positive: leave "
                "`scale` out"
            )
        of_run = means[layout.filled_codes]
        scatter = None if responses.scatter is None else responses.scatter / of_run
        return dataclasses.replace(
            responses, values=np.log(of_run) + residuals / of_run, scatter=scatter
        )
