"""The error models: how the responses vary about the cell means.

Each model is a subclass of `base.Model`. This file is the one place that chooses among them.
The models that need SciPy are imported only when they are chosen.
"""

from __future__ import annotations

from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.outcomes import CountOutcome, Normal
from .._runtime import report_progress
from .base import Model
from .counts import Counts
from .independence import check_independence
from .one_variance import OneVariance


def model_for(design: Design, layout: Layout, estimands: Estimands) -> Model:
    """Return the error model of that experiment, with its variances as the design expects them."""
    if isinstance(design.outcome, CountOutcome):
        return Counts.of(design, layout, estimands)
    if isinstance(design.outcome, Normal) and design.outcome.scale == "ratio":
        from .ratios_of_means import RatiosOfMeans

        return RatiosOfMeans.of(design, layout, estimands)
    if layout.variance_term:
        from .unequal_variances import UnequalVariances

        return UnequalVariances.of(design, layout, estimands)
    if layout.random:
        from .variance_components import model_with_random_terms

        return model_with_random_terms(design, layout, estimands)
    return OneVariance.of(design, layout, estimands)


def fitted_model(
    design: Design, layout: Layout, estimands: Estimands, responses: Responses
) -> Model:
    """Return the model of that experiment, with the variances that its responses show."""
    report_progress("fitting the model")
    check_independence(layout, responses)
    return model_for(design, layout, estimands).estimate(responses)
