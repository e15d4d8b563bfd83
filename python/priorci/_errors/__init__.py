"""The error models: how the responses vary about the cell means.

Each model is a subclass of `base.ErrorModel`. This file is the one place that chooses among them.
The models that need SciPy are imported only when they are chosen.
"""

from __future__ import annotations

from typing import Any

from .._design.choices import Design
from .._design.layout import Layout
from .._design.outcomes import CountOutcome, Normal
from .._question.error_summary import ErrorSummary
from .._question.estimands import Estimands
from .base import ErrorModel
from .counts import Counts
from .counts_summary import CountsSummary
from .one_variance import OneVariance
from .variances_summary import RandomTermsSummary, UnequalVariancesSummary, VarianceInEachCell


def error_model_for(design: Design, layout: Layout, estimands: Estimands) -> ErrorModel:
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


def restored_summary(fields: dict[str, Any]) -> ErrorSummary:
    """Return the summary whose `record` is among those fields, and remove the record from them."""
    if own := dict(fields.pop("errors", {})):
        kinds: dict[str | None, Any] = {
            kind.kind: kind for kind in (UnequalVariancesSummary, VarianceInEachCell, CountsSummary)
        }
        summary: ErrorSummary = kinds[own.pop("kind")](**own)
        return summary
    terms = fields.pop("random", ())
    blocks_would_be_exact = fields.pop("blocks_would_be_exact", False)
    if terms:
        return RandomTermsSummary(terms, blocks_would_be_exact)
    return ErrorSummary()
