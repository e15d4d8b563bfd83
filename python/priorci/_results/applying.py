"""From a plan and what was observed to the parts of a result."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._checks import Array
from .._design.observed import Observed
from .._plan import exporting, single
from .._plan.rho_table import RhoTable
from .._plan.settled import Settled
from .._report.records import Origin
from . import arrays, inputs
from .arrays import Arrays
from .parts import Parts


def apply(plan: Settled, observed: Observed, origin: Origin, public_plan: Any) -> Parts:
    question, reduction = plan.question, plan.reduction
    values, sigma = observed.values, observed.sigma
    is_alone = values.ndim == 1 and isinstance(sigma, float)
    if plan.table is not None:
        found = _by_table(plan, plan.table, observed)
    elif question.one_rule == "cube":
        found = arrays.by_one_rule(plan.rules, values, sigma)
    elif question.one_rule and reduction is not None:
        # A least-squares fit's coefficients have extra digits, which these differences need.
        tau = _departures(plan, values) @ single.tau_weights(question, reduction)
        pair = np.stack([values @ question.targets[0], tau], axis=-1).astype(float)
        found = arrays.by_one_rule(plan.rules, pair, sigma)
    else:
        native = exporting.native_plan(plan)
        found = arrays.applied(
            lambda rows, scale, wanted: native.apply(rows, scale, wanted, None, False)[0],
            np.asarray(values, float),
            sigma,
        )
    has_f = not question.one_rule or len(question.restrictions) > 1
    if reduction is not None and is_alone and has_f:
        f_statistic = reduction.f_statistic(_departures(plan, values), float(sigma))
        origin = dataclasses.replace(origin, f_statistic=f_statistic)
    return Parts(found, plan.rules, question.description, origin, plan.log, public_plan)


def _departures(plan: Settled, values: Any) -> Any:
    """From the belief."""
    return values @ plan.question.restrictions.T - plan.question.believed


def _by_table(plan: Settled, table: RhoTable, observed: Observed) -> Arrays:
    spread = None if observed.spread is None else inputs.kept(observed.spread)

    def apply_with_spans(values: Array, sigma: Array | float, wanted: int) -> list[Any]:
        """The spans of the table that these rows need are built as they are found to be lacking."""
        while True:
            native, starts = exporting.native_table(plan, table)
            results, lacking = native.apply(values, sigma, wanted, spread, observed.is_matrix)
            if not lacking:
                return results
            del results  # or two sets of outputs would be held at once
            table.build(starts[stretch] for stretch in lacking)

    return arrays.applied(apply_with_spans, np.asarray(observed.values, float), observed.sigma)
