"""The error models: how the responses vary about the cell means.

Each model is a subclass of `base.Model`. This file is the one place that chooses among them.
The models that need SciPy are imported only when they are chosen.
"""

from __future__ import annotations

from typing import Any

from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import Layout
from .._design.outcomes import CountOutcome, Normal
from .._runtime import report_progress
from .assumptions import warn_of_one_variance
from .base import Model
from .counts import Counts
from .independence import check_random_units
from .one_variance import OneVariance
from .own_variances import (
    CopiesWithChoice,
    OwnVariances,
    restored_variances,
    sandwich_for,
    sandwich_of,
    with_chosen_variances,
)
from .question import Question
from .scaling import Copies, Scalable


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


def has_choice_of_variances(design: Design) -> bool:
    return isinstance(design.outcome, Normal) and design.outcome.variance_by is None


def planned_model(design: Design, layout: Layout, estimands: Estimands) -> Model:
    """Return the model of that experiment before any response."""
    model = model_for(design, layout, estimands)
    return with_chosen_variances(model, None) if has_choice_of_variances(design) else model


def stored_model(
    design: Design, layout: Layout, estimands: Estimands, record: dict[str, Any]
) -> Model:
    """Return the model of a stored plan, with whatever it had estimated."""
    model = model_for(design, layout, estimands).restored(record)
    return restored_variances(model, record) if has_choice_of_variances(design) else model


def fitted_model(
    design: Design, layout: Layout, estimands: Estimands, responses: Responses
) -> Model:
    """Return the model of that experiment, with the variances that its responses show."""
    report_progress("fitting the model")
    return chosen_for(model_for(design, layout, estimands).estimate(responses), responses)


def chosen_for(model: Model, responses: Responses) -> Model:
    """Return a fitted model with the variances that suit its responses, and give any warning."""
    design = model.experiment.design
    if has_choice_of_variances(design):
        model = with_chosen_variances(model, responses)
    if isinstance(design.outcome, Normal) and (
        design.outcome.equal_var or design.outcome.variance_by
    ):
        warn_of_one_variance(model, responses)
        check_random_units(model.experiment.layout, responses.values)
    return model


def as_analysed(model: Model) -> Model:
    """Return the planned model that has the variances which an analysis is sure to use."""
    is_own = model.variances in ("to be own", "large", "objected", "own by choice", "binary")
    if not is_own or (sandwich := sandwich_for(model.pooled)) is None:
        return model.as_analysed()
    if model.variances == "objected":  # New data from the same design need not object.
        return model.pooled.because("to be checked")
    return OwnVariances(model.pooled, sandwich, None).because("to be own")


def sizes_of(model: Model, question: Question) -> Scalable:
    """Return the design at any size. `question` has one variance, if there is a choice."""
    sizes = model.pooled.at_other_sizes(question)
    if model.variances in (None, "one by choice", "few units") or not isinstance(sizes, Copies):
        return sizes
    return CopiesWithChoice(
        sizes,
        model.variances == "own by choice",
        lambda each: sandwich_of(each, model.pooled.random_sds),
    )
