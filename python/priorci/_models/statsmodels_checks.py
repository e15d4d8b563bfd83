"""Fits whose covariance gives no valid interval. Each kind of fit shows that in its own way."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checks import Array

_STILL_MOVING = 0.03  # standard errors, in the last iteration or the next
_DIVERGING = 0.1  # in the linear predictor; a separated fit's next Newton step is about 1
_UNBOUNDED_FAMILIES = ("Binomial", "Poisson", "NegativeBinomial")


def is_a(thing: Any, kind: str) -> bool:
    return any(
        own.__name__ == kind and own.__module__.startswith("statsmodels")
        for own in type(thing).__mro__
    )


def refuse_penalised(result: Any) -> None:
    model = result.model
    if (
        (getattr(result, "regularized", False) and not np.all(result.params))  # a refit's selection
        or type(result).__name__.startswith("L1")
        or is_a(model, "PenalizedMixin")
        or is_a(model, "TheilGLS")
        or any(getattr(model, name, None) is not None for name in ("fe_pen", "cov_pen"))
        # These two mark a fit_regularized only by what its result lacks.
        or (is_a(model, "GEE") and not hasattr(result, "converged"))
        or (is_a(model, "MixedLM") and not hasattr(result, "reml"))
    ):
        raise ValueError(
            "the fit is penalised, so its estimates are biased or were selected by the data, and "
            "no interval from them keeps its coverage: fit the model again with .fit()"
        )


def refuse_unconverged(result: Any, values: Array, covariance: Array) -> None:
    reported = getattr(result, "mle_retvals", None) or {}
    is_flagged = not (getattr(result, "converged", True) and reported.get("converged", True))
    with np.errstate(all="ignore"):
        errors = np.sqrt(np.diag(covariance))
        if is_flagged or not np.isfinite(values).all() or _is_moving(result, values, errors):
            raise ValueError(
                "the fit did not converge: allow it more iterations, or simplify the model. If "
                "some group has only successes or only failures, no finite estimate exists"
            )


def _is_moving(result: Any, values: Array, errors: Array) -> bool:
    """For the fits that have no flag, or that set it while a coefficient runs off to infinity."""
    model = result.model
    if is_a(model, "RLM") or is_a(model, "QuantReg"):
        history = (getattr(result, "fit_history", None) or result.history)["params"]
        return len(history) < 2 or bool(
            (np.abs(history[-1] - history[-2]) > _STILL_MOVING * errors).any()
        )
    family = type(getattr(model, "family", None)).__name__
    is_glm = family in _UNBOUNDED_FAMILIES and not is_a(model, "GEE")
    is_cox = is_a(model, "PHReg")
    if not (is_glm or is_cox) or np.shape(model.exog)[1:] != values.shape:
        return False
    step = np.asarray(result.normalized_cov_params) @ model.score(values) * result.scale
    is_short = is_cox and (np.abs(step) > _STILL_MOVING * errors).any()
    return bool(is_short or np.ptp(model.exog @ step) > _DIVERGING)
