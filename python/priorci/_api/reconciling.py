"""Analysing by a plan when the data may not be just as it expected.

The plan's choices always hold. Its rules hold too if they are right for the design as it turned
out, and otherwise new ones are made by the same choices. `departures` words the differences.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array
from .._data.origin import Origin
from .._data.runs import read_runs
from .._files import FileOptions
from .._models.base import Model
from .._models.choosing import fitted_model
from .._models.fits import read_fit
from .._models.observed import Observed
from .._models.of_model import on_basis, positions_in
from .._models.question import Question
from .._rules.choosing import choose_rules, retuned
from .._rules.tuning import Tuning
from . import departures
from .applying import analyse_runs, origin_for
from .intervals import Intervals

if TYPE_CHECKING:
    from .plan import Plan


def analyse_table(
    plan: Plan, data: Any, response: Sequence[str], options: FileOptions
) -> Intervals:
    """Return the planned intervals from a table, which may have lost or gained runs."""
    planned = plan._model
    assert planned is not None
    design = planned.experiment.design
    layout, responses = read_runs(data, response, design, options)
    if not design.allows_empty_cells and not layout.counts.all():
        raise ValueError(
            f"the cell {layout.cell_name(int(layout.counts.argmin()))} is empty, and the plan "
            "does not allow that. If the responses had no part in the loss, make the plan "
            "again with `incomplete=True`, and report the change"
        )
    model = fitted_model(design, layout, planned.estimands, responses)
    final = _as_it_turned_out(plan, model.question(), model)
    origin = origin_for(plan, response, departures.of_runs(plan, final))
    origin = origin._replace(notes=departures.arrivals(planned.experiment))
    return _credited(analyse_runs(final, responses, origin), plan, origin)


def analyse_fit(plan: Plan, fit: Any) -> Intervals:
    """Return the planned intervals from a statsmodels fit, whose own df and covariance are used."""
    design, observed = read_fit(fit)
    planned = plan._question
    positions = positions_in(design, planned)

    def on_fit(weights: Array) -> Array:
        """Return weights on the plan's coefficients as weights on all of the fit's."""
        widened = np.zeros((len(weights), design.coefficients.size))
        widened[:, positions] = weights
        return widened

    question = dataclasses.replace(
        planned, targets=on_fit(planned.targets), restrictions=on_fit(planned.restrictions)
    )
    question = on_basis(question, design)
    if planned.root is not None or design.root_of is None:
        final = _as_it_turned_out(plan, question)
    else:
        # The plan serves any covariance, so the fit is one row with its own.
        is_used = np.ones(len(positions))
        is_used[planned.unused] = 0
        root = is_used[:, None] * design.root_of(on_fit(np.diag(is_used)))
        observed = Observed(observed.values[positions], observed.sigma, root @ root.T, True)
        question = dataclasses.replace(planned, df=design.df, description=question.description)
        if math.isclose(design.df, planned.df):
            final = plan._of(question, plan._tuning, plan._rules.for_question(question))
        else:
            final = plan._for_model(question, retuned(question, plan._tuning))
    changes, notes = departures.of_fit(plan, final, design.coefficients.size - len(positions))
    origin = plan._origin._replace(departures=changes, notes=notes)
    return _credited(final._intervals(observed, origin), plan, origin)


def _as_it_turned_out(plan: Plan, question: Question, model: Model | None = None) -> Plan:
    """Return the plan for the design that was really run, with new rules only if it needs them."""
    if question.needs_the_rules_of(plan._question):
        return plan._of(question, plan._tuning, plan._rules.for_question(question), model)
    tuning = retuned(question, plan._tuning)
    rules = choose_rules(question, tuning)
    cap = plan._rules.max_loss
    if cap and rules.max_loss is None and rules.width_price().worst > 1 + cap:
        # The design became a cube. A cube has no cap by default, so apply the planned cap again.
        tuning = Tuning(plan._tuning.lam, cap)
        rules = choose_rules(question, tuning)
    return plan._of(question, tuning, rules, model)


def _credited(result: Intervals, plan: Plan, origin: Origin) -> Intervals:
    """Return the result, with the filed plan as its own if the study kept to that in every way."""
    return result if origin.departures or origin.notes else result._with_plan(plan)
