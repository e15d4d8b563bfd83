"""Whether a statsmodels fit can be used.

A fit is accepted if it is unpenalised, it converged, and the standard interval is its own. Each
kind of fit shows the first two in its own way.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._checks import Array
from .basis import RowSpace

_STILL_MOVING = 0.03  # standard errors, in the last iteration or the next
_DIVERGING = 0.1  # in the linear predictor; a separated fit's next Newton step is about 1
_SEPARATED = 0.5  # the same for fits whose own flag is trusted for less, as any optimiser sets it
_UNBOUNDED_FAMILIES = ("Binomial", "Poisson", "NegativeBinomial")
_AT_THE_EDGE = 1e-5  # a fitted mean this close to a response of 0 or 1, as a share of the usual one
SAME_INTERVAL = 1e-4  # of its half-width
PENALISED = (
    "the fit is penalised, so its estimates are biased or were selected by the data, and no "
    "interval from them keeps its coverage: fit the model again with .fit(), and no penalty"
)


def is_a(thing: Any, kind: str) -> bool:
    """Return whether the object is of statsmodels' class with that name, or of a subclass."""
    return any(
        base.__name__ == kind and base.__module__.startswith("statsmodels")
        for base in type(thing).__mro__
    )


def refuse_penalised(result: Any) -> None:
    """Refuse a fit that was penalised or regularised."""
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
        raise ValueError(PENALISED)


def refuse_unconverged(result: Any) -> None:
    with np.errstate(all="ignore"):
        if not _has_converged(result):
            raise ValueError(
                "the fit did not converge: allow it more iterations, or simplify the model. If "
                "some group has only successes or only failures, no finite estimate exists"
            )


def refuse_other_intervals(result: Any, values: Array, covariance: Array, df: float) -> None:
    """Refuse a fit whose own `conf_int` is not what those coefficients, covariance and df give.

    Whatever the kind of fit, agreement shows that they were read correctly.
    """
    with np.errstate(all="ignore"):
        half_widths = _core.critical_value(1, df, 0.95) * np.sqrt(np.diag(covariance))
        try:
            ends = np.asarray(result.conf_int(alpha=0.05), float).reshape(-1, 2)[: len(values)]
            expected = np.column_stack([values - half_widths, values + half_widths])
            room = SAME_INTERVAL * half_widths + 1e-12 * np.abs(values)
            is_own = not (np.abs(ends - expected) > room[:, None]).any()
        except (AttributeError, TypeError, ValueError, IndexError, NotImplementedError):
            is_own = False
    if not is_own:
        raise ValueError(
            f"this {type(result.model).__name__} fit's conf_int is missing, or is not what its "
            "coefficients and covariance give, so priorci cannot tell which error is whose. Give "
            "the coefficients and their covariance to from_estimates"
        )


def _has_converged(result: Any) -> bool:
    """Return whether the fit, and any fits that it was made from, reached a finite optimum."""
    result = getattr(result, "_results", result)
    # A constrained fit is made from a fit of a smaller model, and a hurdle fit from two.
    names = "results_constrained", "results_zero", "results_count"
    if parts := [getattr(result, name) for name in names if hasattr(result, name)]:
        return all(map(_has_converged, parts))
    reported = getattr(result, "mle_retvals", None) or {}
    is_flagged = not (
        np.all(getattr(result, "converged", True)) and reported.get("converged", True)
    )
    values = np.asarray(result.params, float)
    if is_flagged or not np.isfinite(values).all():
        return False
    return not (_is_moving(result, values) or _is_separated(result))


def _is_moving(result: Any, values: Array) -> bool:
    """Return whether another iteration would still move the estimates.

    Some fits have no flag for convergence, and others set it while they diverge.
    """
    model = result.model
    if is_a(model, "RLM") or is_a(model, "QuantReg"):
        history = (getattr(result, "fit_history", None) or result.history)["params"]
        return len(history) < 2 or bool(
            (np.abs(history[-1] - history[-2]) > _STILL_MOVING * np.asarray(result.bse)).any()
        )
    is_glm = has_unbounded_link(model) and not is_a(model, "GEE")
    has_no_flag = is_a(model, "PHReg") or is_a(model, "_ConditionalModel")
    has_categories = is_a(model, "MultinomialModel") or is_a(model, "OrderedModel")
    if not (is_glm or has_no_flag or has_categories) or np.ndim(model.exog) != 2:
        return False
    if is_glm and np.shape(model.exog)[1:] != values.shape:
        return False
    inverse = np.asarray(result.normalized_cov_params)
    flat = values.ravel(order="F")
    if not np.isfinite(inverse).all() and not _is_separated(result):
        raise ValueError(
            "the fit's covariance holds a NaN or an infinity, so it has no standard errors: fit "
            "it with another kind of covariance"
        )
    step = inverse @ np.ravel(model.score(flat)) * result.scale
    if has_no_flag and not (np.abs(step) <= _STILL_MOVING * np.sqrt(np.diag(inverse))).all():
        return True
    slopes = step.reshape(values.shape, order="F")[: model.exog.shape[1]]
    return bool(np.ptp(model.exog @ slopes) > (_SEPARATED if has_categories else _DIVERGING))


def has_unbounded_link(model: Any) -> bool:
    return type(getattr(model, "family", None)).__name__ in _UNBOUNDED_FAMILIES


def _is_separated(result: Any) -> bool:
    """Return whether some coefficient rests only on rows that are fitted at 0 or 1."""
    model = result.model
    if is_a(model, "MultinomialModel"):  # statsmodels counts it as binary; `_is_moving` judges it
        return False
    is_binary = (
        is_a(model, "BinaryModel") or type(getattr(model, "family", 0)).__name__ == "Binomial"
    )
    kinds = "Poisson", "NegativeBinomial", "NegativeBinomialP"
    is_count = any(is_a(model, kind) for kind in kinds) or has_unbounded_link(model)
    if not (is_binary or is_count) or np.ndim(model.exog) != 2 or np.ndim(model.endog) != 1:
        return False
    y = np.asarray(model.endog, float)
    fitted = np.asarray(result.fittedvalues if is_a(model, "GLM") else result.predict(), float)
    at_edge = (y == 0) & (fitted < _AT_THE_EDGE * fitted.mean())
    if is_binary:
        at_edge |= (y == 1) & (1 - fitted < _AT_THE_EDGE * (1 - fitted.mean()))
    if at_edge.all() or not at_edge.any():
        return bool(at_edge.all())
    return len(RowSpace(model.exog[~at_edge]).singular) < len(RowSpace(model.exog).singular)
