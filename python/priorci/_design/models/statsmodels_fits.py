"""What a statsmodels fit holds. statsmodels itself is never imported."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from ..._checks import Array
from ..noise import Noise, checked_df
from ..observed import Observed
from . import covariance, matrices, statsmodels_checks
from .design import ModelDesign, Naming
from .fits import Fit
from .least_squares import LeastSquares, RowSpace
from .statsmodels_checks import is_a

_SAME_FIT = 1e-3  # of σ̂: far above what rounding in statsmodels' own solution can explain


def is_fit(thing: Any) -> bool:
    """Or is anything else from statsmodels, of which `read` can say what is wrong."""
    return any(base.__module__.startswith("statsmodels") for base in type(thing).__mro__)


def read(result: Any, outside: Noise | None = None) -> Fit:
    if is_a(result, "Model"):
        raise TypeError("the statsmodels model is not fitted: pass the result of its .fit()")
    result = getattr(result, "_results", result)  # what is set on the wrapper has no effect
    is_bayesian = is_a(result, "BayesMixedGLMResults")
    has_covariance = hasattr(result, "cov_params") and not is_bayesian
    if not is_a(getattr(result, "model", None), "Model") or not has_covariance:
        hint = ", which is penalised" if is_a(result, "RegularizedResults") or is_bayesian else ""
        raise TypeError(
            "model must be a pair (X, y), or a statsmodels fit that has coefficients and a "
            f"covariance, not {type(result).__name__}{hint}. For other fits, use from_estimates"
        )
    statsmodels_checks.refuse_penalised(result)
    naming = _naming(result)
    if is_a(result.model, "WLS") and result.cov_type == "nonrobust":  # OLS is a kind of WLS
        exact = _without_data if result.model.wexog is None else _least_squares
        return exact(result, naming, outside)
    if outside:
        raise ValueError(
            "sigma and df apply only to least squares with classical errors: this fit has its own "
            "standard errors"
        )
    return _large_sample(result, naming)


def _naming(result: Any) -> Naming:
    model, shape = result.model, np.shape(getattr(result, "fe_params", result.params))
    names = [str(name) for name in getattr(model, "exog_names", None) or []]
    if len(shape) == 2:  # an equation for each outcome but the first, named as in conf_int
        outcomes = getattr(model, "_ynames_map", {})
        names = [f"{outcomes.get(k + 1, k + 1)}:{name}" for k in range(shape[1]) for name in names]
    # A state-space model's regressors may be states, and then they name no coefficient.
    if len(names) != math.prod(shape) or is_a(model, "MLEModel"):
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
        if positions := [at for at, name in enumerate(bare) if name in columns]:
            terms[str(term)] = positions
    return Naming(len(names), names, terms)


def _large_sample(result: Any, naming: Naming) -> Fit:
    """The covariance and the reference distribution are those of the fit's own conf_int."""
    model, size = result.model, naming.size
    values = np.ravel(result.params, order="F")[:size].astype(float)  # fixed effects come first
    try:
        matrix = np.array(result.cov_params(), float)[:size, :size]
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"the fit has no covariance: {error}") from None
    statsmodels_checks.refuse_unconverged(result)
    df = math.inf
    if getattr(result, "use_t", False) and not is_a(model, "GEE"):
        df = float(getattr(result, "df_resid_inference", result.df_resid))
    statsmodels_checks.refuse_other_intervals(result, values, matrix, checked_df(df))
    has_columns = np.shape(getattr(model, "exog", ()))[1:] == (size,)
    is_regression = has_columns and not is_a(model, "MLEModel")
    is_constrained = hasattr(result, "constraints")  # which may fix what the design cannot
    kind = getattr(result, "cov_type", "nonrobust")
    source = f"{'' if kind == 'nonrobust' else f'{kind} '}covariance"
    design = ModelDesign(
        naming=naming,
        df=df,
        errors_of=functools.partial(covariance.correlated_errors, matrix, "the fit's covariance"),
        space=RowSpace(model.exog) if is_regression and not is_constrained else None,
        approximation=f"this {type(model).__name__} fit's {source}",
        clusters=_clusters(result, kind),
    )
    return Fit(design, Observed(values, 1.0))


def _clusters(result: Any, kind: str) -> int | None:
    """With two ways of clustering, the smaller number counts."""
    if is_a(result.model, "GEE"):
        return None if kind == "naive" else int(result.model.num_group)
    groups = getattr(result, "cov_kwds", {}).get("groups") if kind == "cluster" else None
    if is_a(result.model, "PHReg"):
        groups = getattr(result.model, "groups", None)
    if groups is None:
        return (
            int(np.min(result.n_groups))
            if hasattr(result, "n_groups") and kind == "cluster"
            else None
        )
    columns = np.asarray(groups).reshape(len(groups), -1).T
    return min(len(set(column.tolist())) for column in columns)


def _least_squares(result: Any, naming: Naming, outside: Noise | None) -> Fit:
    """Fitted again, for accuracy, from the rows that statsmodels has weighted."""
    model = result.model
    # No weight, no observation. OLS keeps any weights that it is given, but ignores them.
    used = np.broadcast_to(1 if is_a(model, "OLS") else model.weights, model.wendog.shape) != 0
    rank = np.linalg.matrix_rank(model.wexog) if model.rank is None else model.rank
    absorbed = len(used) - rank - float(result.df_resid)  # by effects taken out beforehand
    solved, y = matrices.solve(model.wexog[used], model.wendog[used])
    if _has_changed(result, model.wexog[used], y, solved, rank):
        raise ValueError(
            "the fit's arrays have changed since it was made, and no longer give its coefficients "
            "and errors: fit it again, from copies if you go on to change them"
        )
    if outside:
        return matrices.as_fit(solved, naming, outside)
    found = matrices.estimated_noise(solved, y, solved.df - absorbed)
    stated = result.scale * result.df_resid / result.ssr  # 1, unless the user set the scale
    sigma = found.sigma * (1 if math.isclose(stated, 1) else math.sqrt(stated))
    return matrices.as_fit(solved, naming, Noise(sigma, found.df))


def _has_changed(result: Any, design: Array, y: Array, solved: LeastSquares, rank: int) -> bool:
    """statsmodels keeps the caller's arrays, and not copies of them."""
    if rank < len(solved.space.singular):  # it lost a column to rounding, so the two fits differ
        return False
    params = np.asarray(result.params, float)
    residual = float(np.linalg.norm(solved.residuals))
    rounding = 1e-9 * np.linalg.norm(np.abs(design) @ np.abs(params) + np.abs(y))
    room = _SAME_FIT * residual / math.sqrt(len(y)) + rounding
    moved = np.linalg.norm(y - solved.residuals - design @ params)
    return bool(moved > room or abs(math.sqrt(result.ssr) - residual) > room)


def _without_data(result: Any, naming: Naming, outside: Noise | None) -> Fit:
    """After remove_data(), σ̂ is there only if something had already asked for it."""
    try:
        found = outside or Noise(math.sqrt(result.scale), float(result.df_resid))
    except (TypeError, AttributeError, ValueError):
        raise ValueError(
            "the fit's data were removed before its standard errors were computed: fit it "
            "again, or read its .bse before remove_data()"
        ) from None
    unscaled = np.asarray(result.normalized_cov_params, float)
    span = covariance.root(unscaled)  # a pseudo-inverse has the design's row space
    design = ModelDesign(
        naming=naming,
        df=found.df,
        errors_of=functools.partial(covariance.correlated_errors, unscaled, "the fit's covariance"),
        space=None if span is None else RowSpace(span.T),
    )
    return Fit(design, Observed(np.array(result.params, float), found.sigma))
