"""Applying an experiment's plan to the responses of its own runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _labels
from .._data.arrays_of_responses import responses_by_run
from .._data.origin import Origin
from .._data.runs import Responses
from .._models.base import Model
from .._runtime import AssumptionWarning, warn
from .._spelling import fold
from . import departures
from .intervals import Intervals

if TYPE_CHECKING:
    from .plan import Plan


def analyse_runs(plan: Plan, responses: Responses, origin: Origin) -> Intervals:
    """Return the intervals for one response, which has a value for each of the plan's runs."""
    model, about = plan._model, plan._about
    assert model is not None
    observed = model.observe(responses)
    residuals = model.residuals(responses)
    # A plot can show the runs only if each interval is for one cell.
    is_by_cell = about.counts is not None and about.labels == plan.names
    origin = origin._replace(
        response=responses.name,
        notes=(*origin.notes, *responses.notes),
        residuals=residuals and residuals.for_plot(),
        observations=model.observations(responses) if is_by_cell else None,
        backend=responses.backend,
        warnings=(),
    )
    result = plan._intervals(observed, origin)
    lowest_mean = math.inf if about.has_null else float(result.low.min())
    for doubt in model.doubts(responses, residuals, lowest_mean):
        warn(doubt, AssumptionWarning)
    return result._with_notes(model.notes(responses, bool(np.isinf(result.half_width).any())))


def analyse_array(plan: Plan, model: Model, data: Any) -> Intervals:
    """Return the intervals for responses that are in the order of the plan's runs."""
    model.require_fixed_rules("take an array of responses")
    experiment = model.experiment
    if experiment.is_of_summaries:
        raise ValueError(
            "this plan is for a table of summaries, and an array has no standard deviations: "
            "give a table, or give the cell means and sigma to apply"
        )
    planned = experiment.design.response
    values = responses_by_run(experiment.design, experiment.layout, data)
    names: Sequence[str] = planned
    if values.ndim > 1:
        names = [f"a batch of {values[..., 0].size:,}"]
    elif series_name := getattr(data, "name", None):
        names = [str(series_name)]
    origin = origin_for(plan, names, []).with_index(_labels.rows_of(data))
    if values.ndim == 1 and np.isfinite(values).all():
        responses = Responses(", ".join(names) if planned else None, np.array(values), None)
        return analyse_runs(plan, responses, origin)
    if values.ndim == 1:
        warn(
            "a response is not finite, so the intervals are NaN. For a lost run, give a table "
            "and name its response"
        )
    return plan._intervals(model.observe_batch(np.ascontiguousarray(values)), origin)


def origin_for(plan: Plan, response: Sequence[str], changes: list[str]) -> Origin:
    """Return the origin of a result for that response, with those departures from the plan.

    Only the planned response's result may quote the plan's checksum.
    """
    origin = plan._origin
    planned = plan._experiment.design.response if plan._experiment else ()
    if planned and set(map(fold, response)) != set(map(fold, planned)):
        changes = [f"the response is {', '.join(response)}, not {origin.response}", *changes]
        origin = Origin()
    return origin._replace(departures=departures.sentences(changes), notes=(), is_by_plan=True)
