"""What a statsmodels fit holds. statsmodels itself is never imported."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from . import covariance, matrices
from .covariance import Covaried
from .fits import Fit
from .noise import Noise


def read(result: Any) -> Fit:
    if _is_a(result, "Model"):
        raise TypeError("the statsmodels model is not fitted: pass the result of its .fit()")
    result = getattr(result, "_results", result)  # what is set on the wrapper has no effect
    model: Any = getattr(result, "model", None)
    if not _is_a(model, "WLS") or not hasattr(result, "cov_type"):  # OLS is a kind of WLS
        given = type(result).__name__ if model is None else f"this {type(model).__name__} fit"
        raise TypeError(
            f"model must be a pair (X, y), or a plain statsmodels OLS or WLS fit, not {given}"
        )
    if result.cov_type != "nonrobust":
        raise ValueError(
            f"the fit has robust or fixed standard errors (cov_type={result.cov_type!r}), but the "
            "method needs independent normal errors of equal variance: refit without cov_type"
        )
    if getattr(result, "regularized", False) and not np.all(result.params):
        raise ValueError("the fit is penalised: fit the model again with .fit()")
    names = None if model.exog_names is None else [str(name) for name in model.exog_names]
    return _without_data(result, names) if model.wexog is None else _least_squares(result, names)


def _is_a(thing: Any, kind: str) -> bool:
    return any(
        own.__name__ == kind and own.__module__.startswith("statsmodels")
        for own in type(thing).__mro__
    )


def _least_squares(result: Any, names: list[str] | None) -> Fit:
    """Fitted again, for accuracy, from the rows that statsmodels has weighted."""
    model = result.model
    # No weight, no observation. OLS keeps any weights that it is given, but ignores them.
    used = np.broadcast_to(1 if _is_a(model, "OLS") else model.weights, model.wendog.shape) != 0
    rank = np.linalg.matrix_rank(model.wexog) if model.rank is None else model.rank
    absorbed = len(used) - rank - float(result.df_resid)
    fit = matrices.fit(model.wexog[used], model.wendog[used], names, absorbed)

    def noise() -> Noise:
        own = fit.noise()
        stated = result.scale * result.df_resid / result.ssr  # 1, unless the user set the scale
        return own if math.isclose(stated, 1) else Noise(own.sigma * math.sqrt(stated), own.df)

    return dataclasses.replace(fit, noise=noise)


def _without_data(result: Any, names: list[str] | None) -> Fit:
    """After remove_data(), σ̂ is there only if something had already asked for it."""

    def noise() -> Noise:
        try:
            return Noise(math.sqrt(result.scale), float(result.df_resid))
        except (TypeError, AttributeError, ValueError):
            raise ValueError(
                "the fit's data were removed before its standard errors were computed: fit it "
                "again, or read its .bse before remove_data()"
            ) from None

    unscaled = np.asarray(result.normalized_cov_params, float)
    # A pseudo-inverse has the design's row space.
    span = covariance.root(unscaled, "the fit's covariance").T
    return Fit(Covaried(np.asarray(result.params, float), unscaled, span), noise, names)
