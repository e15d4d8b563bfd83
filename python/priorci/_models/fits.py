"""The design matrix, response and coefficient names of what `regression` is given."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array


def linear_model(model: Any) -> tuple[Array, Array, list[str] | None]:
    """Weights are folded into the rows, so the errors have equal variance."""
    if isinstance(model, (tuple, list)) and len(model) == 2:
        design, y = model
        _check_same_index(design, y)
        columns = getattr(design, "column_names", getattr(design, "columns", None))
        names = None if columns is None else [str(column) for column in columns]
    else:
        design, y, names = _from_statsmodels(model)
    design, y = _numbers(design, "X"), _numbers(y, "y")
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if design.ndim != 2 or y.shape != design.shape[:1] or design.size == 0:
        raise ValueError(
            f"X must have a row for each value of y, but their shapes are {design.shape} and "
            f"{y.shape}"
        )
    bad = ~(np.isfinite(y) & np.isfinite(design).all(axis=1))
    if bad.any():
        raise ValueError(
            f"X and y must be finite, but {bad.sum()} of the rows hold a NaN or an infinity, the "
            f"first at index {bad.argmax()}: drop them"
        )
    return design, y, names


def _numbers(values: Any, name: str) -> Array:
    """Unlike elsewhere, booleans count: they are indicator columns."""
    if getattr(values, "dtype", None) == np.dtype(bool):
        values = np.asarray(values, dtype=float)
    return _checks.floats(values, name)


def _check_same_index(design: Any, y: Any) -> None:
    first, second = getattr(design, "index", None), getattr(y, "index", None)
    if hasattr(first, "equals") and hasattr(second, "equals") and not first.equals(second):  # type: ignore[union-attr]
        raise ValueError("X and y have different indexes: put their rows in the same order")


def _is_least_squares(model: Any) -> bool:
    return any(
        kind.__name__ == "WLS" and kind.__module__.startswith("statsmodels")
        for kind in type(model).__mro__  # OLS is a kind of WLS
    )


def _from_statsmodels(fit: Any) -> tuple[Any, Any, list[str]]:
    if _is_least_squares(fit):
        raise TypeError("the statsmodels model is not fitted: pass the result of its .fit()")
    model = getattr(fit, "model", None)
    if model is None or not _is_least_squares(model) or not hasattr(fit, "cov_type"):
        given = type(fit).__name__ if model is None else f"this {type(model).__name__} fit"
        raise TypeError(
            f"model must be a pair (X, y), or a plain statsmodels OLS or WLS fit, not {given}"
        )
    if fit.cov_type != "nonrobust":
        raise ValueError(
            f"the fit has robust or fixed standard errors (cov_type={fit.cov_type!r}), but the "
            "method needs independent normal errors of equal variance: refit without cov_type"
        )
    used = np.broadcast_to(model.weights, model.wendog.shape) != 0  # no weight, no observation
    return model.wexog[used], model.wendog[used], [str(name) for name in model.exog_names]
