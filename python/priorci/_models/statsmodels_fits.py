"""What a statsmodels fit holds. statsmodels itself is never imported."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from . import covariance, matrices, statsmodels_checks
from .contrasts import Naming
from .covariance import Covaried
from .fits import Fit
from .noise import Noise
from .statsmodels_checks import is_a


def read(result: Any) -> Fit:
    if is_a(result, "Model"):
        raise TypeError("the statsmodels model is not fitted: pass the result of its .fit()")
    result = getattr(result, "_results", result)  # what is set on the wrapper has no effect
    if not is_a(getattr(result, "model", None), "Model") or not hasattr(result, "cov_params"):
        hint = ", which is penalised" if is_a(result, "RegularizedResults") else ""
        raise TypeError(
            "model must be a pair (X, y), or a statsmodels fit that has coefficients and a "
            f"covariance, not {type(result).__name__}{hint}. For other fits, use from_estimates"
        )
    statsmodels_checks.refuse_penalised(result)
    naming = _naming(result)
    if not is_a(result.model, "WLS") or result.cov_type != "nonrobust":  # OLS is a kind of WLS
        return _large_sample(result, naming)
    exact = _without_data if result.model.wexog is None else _least_squares
    return exact(result, naming)


def _naming(result: Any) -> Naming:
    model, shape = result.model, np.shape(getattr(result, "fe_params", result.params))
    names = [str(name) for name in getattr(model, "exog_names", None) or []]
    if len(shape) == 2:  # an equation for each outcome but the first, named as in conf_int
        outcomes = getattr(model, "_ynames_map", {})
        names = [f"{outcomes.get(k + 1, k + 1)}:{name}" for k in range(shape[1]) for name in names]
    if len(names) != math.prod(shape):
        names = [str(name) for name in getattr(model, "param_names", [])]
    if len(names) != math.prod(shape):
        return Naming(math.prod(shape), None)
    # patsy's or formulaic's record of the formula, which statsmodels 0.15 renamed.
    formula: Any = getattr(model.data, "model_spec", getattr(model.data, "design_info", None))
    slices = getattr(formula, "term_name_slices", None) or getattr(formula, "term_slices", {})
    terms = {}
    for term, part in slices.items():
        columns = formula.column_names[part]
        bare = model.exog_names * shape[1] if len(shape) == 2 else names
        if own := [at for at, name in enumerate(bare) if name in columns]:
            terms[str(term)] = own
    return Naming(len(names), names, terms)


def _large_sample(result: Any, naming: Naming) -> Fit:
    """The covariance and the reference distribution are those of the fit's own conf_int."""
    model, size = result.model, naming.size
    values = np.ravel(result.params, order="F")[:size].astype(float)  # fixed effects come first
    try:
        matrix = np.asarray(result.cov_params(), float)[:size, :size]
    except (ValueError, TypeError) as error:
        raise ValueError(f"the fit has no covariance: {error}") from None
    statsmodels_checks.refuse_unconverged(result, values, matrix)
    df = math.inf
    if getattr(result, "use_t", False) and not is_a(model, "GEE"):
        df = float(getattr(result, "df_resid_inference", result.df_resid))
    design = model.exog if np.shape(model.exog)[1:] == (size,) else None
    kind = getattr(result, "cov_type", "nonrobust")
    source = (
        f"this {type(model).__name__} fit's {'' if kind == 'nonrobust' else f'{kind} '}covariance"
    )
    return Fit(Covaried(values, matrix, design), lambda: Noise(1.0, df), naming, source)


def _least_squares(result: Any, naming: Naming) -> Fit:
    """Fitted again, for accuracy, from the rows that statsmodels has weighted."""
    model = result.model
    # No weight, no observation. OLS keeps any weights that it is given, but ignores them.
    used = np.broadcast_to(1 if is_a(model, "OLS") else model.weights, model.wendog.shape) != 0
    rank = np.linalg.matrix_rank(model.wexog) if model.rank is None else model.rank
    absorbed = len(used) - rank - float(result.df_resid)
    fit = matrices.fit(model.wexog[used], model.wendog[used], None, absorbed)

    def noise() -> Noise:
        own = fit.noise()
        stated = result.scale * result.df_resid / result.ssr  # 1, unless the user set the scale
        return own if math.isclose(stated, 1) else Noise(own.sigma * math.sqrt(stated), own.df)

    return dataclasses.replace(fit, noise=noise, naming=naming)


def _without_data(result: Any, naming: Naming) -> Fit:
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
    return Fit(Covaried(np.asarray(result.params, float), unscaled, span), noise, naming)
