"""Applying an experiment's plan to the responses of its own runs."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _labels
from .._checks import Array
from .._data.arrays_of_responses import responses_by_run
from .._data.origin import Origin
from .._data.runs import Responses
from .._models.base import Model
from .._models.choosing import chosen_for
from .._models.observed import Observed
from .._models.one_variance import OneVariance
from .._models.own_rows import own_rows
from .._models.own_variances import OwnVariances, reason_before_data, sandwich_for
from .._rules.choosing import rules_for_own_rows
from .._rules.mixed_rules import Part, mixed
from .._runtime import warn
from .._spelling import fold
from . import departures
from .intervals import Intervals
from .sources import Runs

if TYPE_CHECKING:
    from .plan import Plan


def analyse_runs(plan: Plan, responses: Responses, origin: Origin) -> Intervals:
    """Return the intervals for one response, which has a value for each of the plan's runs."""
    model = plan._model
    assert model is not None
    observed = model.observe(responses)
    residuals = model.residuals(responses)
    origin = origin._replace(
        response=responses.name,
        notes=(*origin.notes, *responses.notes),
        residuals=residuals and residuals.for_plot(),
        backend=responses.backend,
        warnings=(),
    )
    result = plan._intervals(observed, origin)
    result._source = Runs(plan, dataclasses.replace(responses, values=responses.values.copy()))
    return result._with_notes(model.notes(responses, bool(np.isinf(result.half_width).any())))


def analyse_array(plan: Plan, model: Model, data: Any) -> Intervals:
    """Return the intervals for responses that are in the order of the plan's runs."""
    pooled = model.pooled
    pooled.require_fixed_rules("take an array of responses")
    assert isinstance(pooled, OneVariance)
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
        final = plan._for_model_of_runs(chosen_for(pooled, responses))
        return analyse_runs(final, responses, origin)._with_plan(plan)
    if values.ndim == 1:
        warn(
            "a response is not finite, so the intervals are NaN. For a lost run, give a table "
            "and name its response"
        )
    values = np.ascontiguousarray(values)
    return _analyse_batch(plan, pooled, values, origin)._with_plan(plan)


def _analyse_batch(plan: Plan, pooled: OneVariance, values: Array, origin: Origin) -> Intervals:
    """Return the intervals of many responses, each with the variances that its own data choose."""
    observed = pooled.batch_solver().observed(values)
    with_one = plan._with_one_variance()
    sandwich = None if pooled.variances == "one by choice" else sandwich_for(pooled)
    if sandwich is None or not observed.values.size:
        return with_one._intervals(observed, origin)
    batch = values.shape[:-1]
    means = observed.values.reshape(-1, observed.values.shape[-1])
    sigma = np.reshape(observed.sigma, -1)
    question = with_one._question
    reason = reason_before_data(pooled, sandwich)
    rows = values.reshape(len(means), -1)
    own, reduced = own_rows(pooled, sandwich, question, rows, Observed(means, sigma), bool(reason))
    if not own.size:
        result = with_one._intervals(observed, origin)
        result._description = dataclasses.replace(result._about, variances="agreed")
        return result
    rules = rules_for_own_rows(question, plan._tuning)
    parts: list[Part] = [(own, *rules.of_reduced(question, reduced))]
    is_own = np.zeros(len(means), bool)
    is_own[own] = True
    if (rest := np.flatnonzero(~is_own)).size:
        arrays = with_one._rules.apply(question, Observed(means[rest], sigma[rest]))
        parts.append((rest, with_one._rules, arrays))
        origin = origin._replace(has_own_variances=is_own)
    described = OwnVariances(pooled, sandwich, None).describe(question)
    reason = reason or ("by row" if rest.size else "objected")
    about = dataclasses.replace(question.description, model=described, variances=reason)
    all_rules, all_arrays = mixed(parts, batch)
    return Intervals._of(all_arrays, all_rules, about, origin, plan._is_ratio, plan)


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
