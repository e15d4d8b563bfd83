"""What a plan can expect: its errors and widths, its power, and the replicates that it needs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._models.question import Question
from .._models.score_power import ScorePower
from .._rules.rule_set import RuleSet


def expected_figures(
    question: Question, rules: RuleSet, has_errors: bool
) -> dict[str, list[float]]:
    """Return what each interval can expect. All but ρ are in units of σ.

    There is nothing to return if each experiment brings its own errors.
    """
    if question.root is None:
        return {}
    errors = question.reduction.standard_errors
    rho = question.reduction.rho
    if not has_errors:
        return {"rho": rho.tolist()}
    true_rho = question.adjustment.estimated_rho if question.adjustment else rho
    # One rule has one γ for all its intervals, so some of their units are negative.
    signs = np.where(rules.rule.problem.loadings < 0, -1, 1) if rules.rule else 1
    return {
        "se": errors.tolist(),
        "rho": rho.tolist(),
        "half_width": (errors * rules.expected_half_widths()).tolist(),
        "standard_half_width": (errors * rules.critical_values * rules.mean_scales()).tolist(),
        "gamma_unit": (errors * signs * true_rho).tolist(),
    }


def by_interval(given: dict[str, Any], labels: tuple[Any, ...]) -> list[Array]:
    """Return the difference, σ and γ, broadcast to one shape with the intervals last."""
    shape = (len(labels),)
    is_labelled = any(np.shape(values)[-1:] == shape for values in given.values())
    arguments = [
        values if values.shape[-1:] in (shape, (1,)) else values[..., None]
        for values in _labels.aligned(given, labels if is_labelled else None)
    ]
    if not ((arguments[1] > 0) & np.isfinite(arguments[1])).all():
        raise ValueError(f"sigma must be positive and finite, not {_checks.brief(given['sigma'])}")
    try:
        return list(np.broadcast_arrays(*arguments, np.empty(shape))[:-1])
    except ValueError:
        raise ValueError("the shapes of difference, sigma and gamma do not broadcast") from None


def power_of(
    question: Question,
    rules: RuleSet,
    imbalance: float,
    given: dict[str, Any],
    scoring: ScorePower | None,
) -> Array:
    """Return each interval's power at the `given` difference, σ and γ."""
    errors = question.reduction.standard_errors * math.sqrt(imbalance)
    if math.isinf(imbalance):
        raise ValueError(
            "the covariates leave under 2 df, so their imbalance has no finite mean, and the "
            "power is unknown: add runs, or leave a covariate out"
        )
    differences, sigmas, gammas = by_interval(given, question.description.labels)
    effects = differences / sigmas / errors  # These are in standard errors.
    if scoring:
        effects = scoring.effects(differences, errors, rules.critical_values)
    powers = [rules.power(k, effects[..., k], gammas[..., k]) for k in range(len(errors))]
    return np.stack(powers, axis=-1)


def checked_goal(
    difference: Any, power: Any, half_width: Any, confidence: float
) -> tuple[float, float | None]:
    """Return the signed difference with the power that is wanted, or the half-width with None."""
    if (difference is None) == (half_width is None):
        raise ValueError("give the difference to detect, or the half_width to reach, but not both")
    if half_width is not None:
        return _checks.positive(half_width, "half_width"), None
    difference = _checks.real(difference, "difference")
    _checks.positive(abs(difference), "the size of difference")
    wanted = _checks.real(power, "power")
    _checks.powers(np.array([wanted]), confidence)
    return difference, wanted
