"""From a fit or given estimates to a plan, and from a plan to them."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._design import noise
from .._design.models import statsmodels_fits
from .._design.models.design import ModelDesign
from .._design.models.given import Given
from .._design.observed import Observed
from .._optimize.tuning import Tuning
from .._plan import departures
from .._plan.settled import Settled, settle, settle_again
from .._question import of_model
from .._question.question import checked_simultaneous
from .._report.records import Origin
from .._rules.problem import checked_confidence
from .._text.spelling import listing
from .._warn import warn
from .experiments import Analysed


def plan_for(
    design: ModelDesign, tuning: Tuning, asked: dict[str, Any], is_one_contrast: bool = False
) -> Settled:
    """`asked` holds the arguments of a public function."""
    question = of_model.pose(
        design,
        target=asked["target"],
        prior=asked["prior"],
        value=asked["value"],
        confidence=checked_confidence(asked["confidence"]),
        simultaneous=bool(checked_simultaneous(asked.get("simultaneous", False))),
        is_one_contrast=is_one_contrast,
    )
    return settle(question, tuning)


def planned_design(
    covariance: Any, se: Any, names: Any, df: Any, contrasts: list[Any]
) -> ModelDesign:
    """With neither errors nor names, the contrasts show how many coefficients there are."""
    if names is not None and not _checks.is_list(names):
        raise TypeError(f"names must list the coefficients, not {_checks.brief(names)}")
    if names is not None and (not len(names := list(names)) or len(set(names)) < len(names)):
        raise ValueError("names must list each coefficient once")
    given = Given(names)
    if names is None and covariance is None and not _checks.is_list(se):
        given.size = next(filter(None, map(_width, contrasts)), None)
        if given.size is None:
            raise ValueError(
                "give the coefficients' names, in the order that their estimates will have"
            )
    if covariance is None and se is None:
        return dataclasses.replace(
            given.design(noise.checked_df(df)), approximation="each experiment's own errors"
        )
    given.errors(covariance, se)
    if not given.has_one_covariance:
        raise ValueError(
            "a plan takes one covariance, or one set of se. Give neither to serve any, row by row"
        )
    return given.design(noise.checked_df(df))


def _width(contrasts: Any) -> int | None:
    try:
        shape = _checks.floats(contrasts, "target").shape
    except (TypeError, ValueError):  # they are given by name
        return None
    return shape[-1] if shape else None


def observed_estimates(
    plan: Settled, estimates: Any, sigma: Any, se: Any, covariance: Any
) -> Observed:
    """What `Plan.apply` was given."""
    has_errors, size = se is not None or covariance is not None, plan.question.targets.shape[1]
    if has_errors and plan.table is None:
        raise ValueError(
            "this plan has its own covariance, and its rules serve no other: leave se and "
            "covariance out, or make the plan with neither"
        )
    outside = plan.runs and plan.runs.experiment.outside
    if outside and isinstance(sigma, (int, float)) and sigma != outside.sigma:
        warn(
            f"the plan takes sigma as {outside.sigma:g}, but {sigma:g} was used: give "
            f"sigma={outside.sigma:g}"
        )
    if (
        plan.table is None
        and type(estimates) is np.ndarray
        and type(sigma) is float
        and estimates.shape[-1:] == (size,)
    ):
        return Observed(_checks.floats(estimates, "estimates"), sigma)  # the usual call, quickly
    given = Given(plan.question.names, size)
    values = given.estimates(estimates)
    if plan.table is not None:
        given.errors(covariance, se)
    return given.observed(values, sigma, plan.table is not None)


def from_fit(plan: Settled, model: Any) -> Analysed:
    """The plan that comes back is for the fit's own df and covariance."""
    design, observed = statsmodels_fits.read(model)
    positions = _positions_in(design, plan)

    def widened(weights: Array) -> Array:
        found = np.zeros((len(weights), design.naming.size))
        found[:, positions] = weights
        return found

    old = plan.question
    question = dataclasses.replace(
        old, targets=widened(old.targets), restrictions=widened(old.restrictions)
    )
    question = of_model.on_design(question, design)
    if plan.table is None or design.errors_of is None:
        final = settle_again(plan, question)
    else:
        used = np.asarray(np.vstack([old.targets, old.restrictions]).any(axis=0))
        errors = used[:, None] * design.errors_of(widened(np.diag(used * 1.0)))
        observed = Observed(observed.values[positions], observed.sigma, errors @ errors.T, True)
        question = dataclasses.replace(old, df=design.df, description=question.description)
        is_planned = math.isclose(design.df, old.df)
        final = (
            dataclasses.replace(plan, question=question)
            if is_planned
            else settle(question, plan.tuning)
        )
    unplanned = design.naming.size - len(positions)
    return final, observed, Origin(departures=departures.of_fit(plan, final, unplanned))


def _positions_in(design: ModelDesign, plan: Settled) -> list[int]:
    """Of the plan's coefficients among the fit's."""
    names, size = plan.question.names, plan.question.targets.shape[1]
    if names is None or design.naming.names is None or _labels.is_default(names):
        if design.naming.size != size:
            raise ValueError(
                f"the plan has {size} coefficients, but the fit has {design.naming.size}"
            )
        return list(range(size))
    if lacking := [name for name in names if str(name) not in design.naming.names]:
        raise ValueError(
            f"the fit has no coefficient {lacking[0]!r}, which the plan names; it has "
            f"{listing(design.naming.names, 40)}. Fit the planned model"
        )
    return [design.naming.names.index(str(name)) for name in names]
