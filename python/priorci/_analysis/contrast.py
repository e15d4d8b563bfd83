"""An interval for one contrast in a linear regression."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks, _interruptible
from .._checks import Array
from .._description import Description
from .._intervals import Intervals
from .._optimize.arguments import Lam
from .._problem import Problem, checked_confidence
from .._rule import Rule
from . import common
from .least_squares import LeastSquares
from .models import linear_model


def regression(
    model: Any,
    *,
    target: Any,
    prior: Any,
    value: float = 0,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    lam: Lam = None,
    max_loss: float | None = None,
    rule: Rule | None = None,
) -> Intervals:
    """An interval for the contrast `target`, using the belief that `prior` equals `value`.

    It keeps its coverage whether or not the belief is true. Choose `prior`, `value`, `lam` and
    `max_loss` before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    model
        A pair (X, y), or a fitted statsmodels OLS or WLS model. No intercept is added to X.
    target, prior
        Each is a coefficient's name, a weight for every coefficient, or a mapping from names to
        weights.
    sigma, df
        An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
    lam, max_loss
        As for `optimize`, which runs once for each design.
    rule
        A rule made beforehand for the same |ρ|, df and confidence.
    """
    confidence = checked_confidence(confidence)
    value = _checks.finite(value, "value")
    outside = common.outside_sigma(sigma, df)
    design, y, names = linear_model(model)
    steps = design.size * (min(design.shape) + 100)
    fit = _interruptible.call(lambda: LeastSquares(design, y), is_long=steps > 1e7)
    theta = _weights(target, "target", names, design.shape[1])
    tau = _weights(prior, "prior", names, design.shape[1])

    first, second = fit.error_vector(theta, "target"), fit.error_vector(tau, "prior")
    scales = math.hypot(*first), math.hypot(*second)
    # Rounding makes the rule the same whatever the rows' order, and a zero exactly zero.
    rho = round(float((first / scales[0]) @ (second / scales[1])), 12) + 0.0
    if abs(rho) > 1 - 1e-10:
        raise ValueError(
            "target is proportional to prior, so the belief would fix the target itself: "
            "choose two different contrasts"
        )
    if outside is None:
        if fit.df == 0:
            raise ValueError(
                "the model has no residual degrees of freedom, so sigma cannot be estimated: "
                + common.OUTSIDE_SIGMA
            )
        flat = "the model fits exactly"
        outside = common.residual_sigma(fit.residuals, fit.df, float(np.abs(y).max()), flat), fit.df

    problem = Problem.contrast(rho, df=outside[1], confidence=confidence, scales=scales)
    description = Description(
        factors=(),
        labels=(_name(theta, names, "target"),),
        belief=f"{_name(tau, names, 'prior')} = {value:g}",
    )
    estimates = [fit.estimate(theta), fit.estimate(tau, less=value)]
    chosen = common.choose_rule(problem, lam, max_loss, rule)
    return Intervals._compute(chosen, estimates, outside[0], description)


def _weights(contrast: Any, argument: str, names: list[str] | None, size: int) -> Array:
    if isinstance(contrast, str):
        contrast = {contrast: 1}
    elif all(isinstance(key, str) for key in getattr(contrast, "keys", lambda: [0])()):
        contrast = dict(contrast)  # a labelled series goes by its labels, not by their order
    if isinstance(contrast, Mapping):
        if names is None:
            raise ValueError(f"X has no column names, so {argument} must be {size} weights")
        weights = np.zeros(size)
        for name, weight in contrast.items():
            if names.count(name) != 1:
                raise ValueError(
                    f"{argument} names {name!r}, which must be exactly one of the coefficients: "
                    + ", ".join(names)
                )
            weights[names.index(name)] = _checks.finite(weight, f"the weight of {name}")
    else:
        weights = _checks.floats(contrast, argument)
        if weights.shape != (size,) or not np.isfinite(weights).all():
            raise ValueError(
                f"{argument} must be a name, or a finite weight for each of the {size} "
                f"coefficients, not {_checks.brief(contrast)}"
            )
    if not weights.any():
        raise ValueError(f"{argument} is all zeros: give it a weight on some coefficient")
    return weights


def _name(weights: Array, names: list[str] | None, fallback: str) -> str:
    used = np.flatnonzero(weights)
    if names is None or len(used) > 4:
        return fallback
    terms = [
        ("- " if weights[i] < 0 else "+ ")
        + ("" if abs(weights[i]) == 1 else f"{abs(weights[i]):g} ")
        + names[i]
        for i in used
    ]
    return " ".join(terms).removeprefix("+ ")
