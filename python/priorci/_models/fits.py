"""Fitted models: a design matrix with its response, or a statsmodels fit.

statsmodels is never imported. Its objects are recognised by the names of their classes.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._design.noise import OUTSIDE_SIGMA, Noise, outside_noise
from .._phrases import counted
from .._runtime import interruptibly
from .basis import Basis, Coefficients, RowSpace, correlated_root, covariance_root
from .fit_checks import (
    has_unbounded_link,
    is_a,
    refuse_other_intervals,
    refuse_penalised,
    refuse_unconverged,
)
from .observed import Observed, residual_noise
from .other_packages import package_of, read_other_fit

_QUICK_FLOPS = 1e7

_SAME_FIT = 1e-3  # of σ̂: far above what rounding in statsmodels' own solution can explain


Fit = tuple[Basis, Observed]


class LeastSquares:
    """Least squares by the SVD, for designs of any rank."""

    def __init__(self, design: Array, y: Array) -> None:
        """Find the coefficients, the residuals and their df."""
        self.space = space = RowSpace(design)
        self.df = len(y) - len(space.singular)

        # Refining in extended precision keeps the digits of a response with a large offset.
        self.coefficients = np.zeros(design.shape[1], np.longdouble)
        residuals = y.astype(np.longdouble)
        for _ in range(2):
            step = (
                (residuals.astype(float) @ space.left / space.singular) @ space.right / space.sizes
            )
            self.coefficients += step
            for column, coefficient in zip(design.T, step.astype(np.longdouble), strict=True):
                residuals -= column.astype(np.longdouble) * coefficient
        self.residuals: Array = residuals.astype(float)


def fit_pair(design: Any, y: Any, outside: Noise | None) -> Fit:
    """Return the design and the estimates of least squares for a matrix X and a response y."""
    first = getattr(design, "index", None)
    second = getattr(y, "index", None)
    have_indexes = hasattr(first, "equals") and hasattr(second, "equals")
    if have_indexes and not _labels.are_equal(first, second):
        raise ValueError("X and y have different indexes: put their rows in the same order")
    named = getattr(design, "design_info", design)  # patsy's
    columns = _labels.columns_named_in(named)
    solved, y = _solve(design, y)
    coefficients = Coefficients(
        len(solved.coefficients), None if columns is None else list(columns)
    )
    return _as_fit(solved, coefficients, outside or _estimated_noise(solved, y, solved.df))


def _solve(design: Any, y: Any) -> tuple[LeastSquares, Array]:
    """Return the least-squares fit, and the response as an array."""
    design, y = _checked(_numbers(design, "X"), _numbers(y, "y"))
    flops = design.size * (min(design.shape) + 100)
    return interruptibly(lambda: LeastSquares(design, y), is_long=flops > _QUICK_FLOPS), y


def _estimated_noise(solved: LeastSquares, y: Array, df: float) -> Noise:
    """Return σ̂ from the fit's residuals, on those df."""
    if df <= 0:
        raise ValueError(
            "the model has no residual degrees of freedom, so sigma cannot be estimated: "
            + OUTSIDE_SIGMA
        )
    return residual_noise(solved.residuals, df, y, "the model fits exactly")


def _as_fit(solved: LeastSquares, coefficients: Coefficients, noise: Noise) -> Fit:
    space = solved.space
    design = Basis(coefficients=coefficients, df=noise.df, root_of=space.root_of, space=space)
    return (design, Observed(solved.coefficients, noise.sigma))


def _checked(design: Array, y: Array) -> tuple[Array, Array]:
    """Return X and a flat y, or refuse them unless they agree and are finite."""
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
    return design, y


def _numbers(values: Any, name: str) -> Array:
    """Return the values as floats.

    Truth values count as 0 and 1 here, since they are indicators.
    """
    array = _checks.rectangular(values, name)
    is_mixed = array.dtype.kind == "O" and all(
        isinstance(v, (np.bool_, int, float)) for v in array.flat
    )
    return _checks.floats(
        array.astype(float) if array.dtype.kind == "b" or is_mixed else array, name
    )


def is_fit(thing: Any) -> bool:
    """Return whether the object is from a package of models. `read_fit` refuses any but a fit."""
    bases = type(thing).__mro__
    return any(base.__module__.startswith("statsmodels") for base in bases) or bool(
        package_of(thing)
    )


def read_fit(result: Any, sigma: Any = None, df: Any = None) -> Fit:
    """Return the design and the estimates of a fit, or refuse one that cannot be used.

    `sigma` and `df` are an estimate from outside the data, which only least squares can take.
    """
    if package := package_of(result):
        if sigma is not None or df is not None:
            raise ValueError(f"a {package} fit has its own errors and df: leave sigma and df out")
        return read_other_fit(result, package)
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
    refuse_penalised(result)
    coefficients = _coefficients_of(result)
    if is_a(result.model, "WLS") and result.cov_type == "nonrobust":  # OLS is a kind of WLS
        exact = _without_data if result.model.wexog is None else _least_squares
        return exact(result, coefficients, outside_noise(sigma, df))
    if sigma is not None or df is not None:
        raise ValueError(
            "sigma and df apply only to least squares with classical errors: this fit has its own "
            "standard errors"
        )
    return _large_sample(result, coefficients)


def _coefficients_of(result: Any) -> Coefficients:
    """Return the names of a fit's coefficients, and the columns of each term of its formula."""
    model = result.model
    shape = np.shape(getattr(result, "fe_params", result.params))
    names = [str(name) for name in getattr(model, "exog_names", None) or []]
    if len(shape) == 2:  # an equation for each outcome but the first, named as in conf_int
        outcomes = getattr(model, "_ynames_map", {})
        names = [f"{outcomes.get(k + 1, k + 1)}:{name}" for k in range(shape[1]) for name in names]
    # A state-space model's regressors may be states, and then they name no coefficient.
    if len(names) != math.prod(shape) or is_a(model, "MLEModel"):
        names = [str(name) for name in getattr(model, "param_names", [])]
    if len(names) != math.prod(shape):
        return Coefficients(math.prod(shape), None)
    # patsy's or formulaic's record of the formula, which statsmodels 0.15 renamed.
    formula: Any = getattr(model.data, "model_spec", getattr(model.data, "design_info", None))
    slices = getattr(formula, "term_name_slices", None) or getattr(formula, "term_slices", {})
    terms = {}
    for term, part in slices.items():
        columns = formula.column_names[part]
        bare = model.exog_names * shape[1] if len(shape) == 2 else names
        if positions := [at for at, name in enumerate(bare) if name in columns]:
            terms[str(term)] = positions
    return Coefficients(len(names), names, terms)


def _large_sample(result: Any, coefficients: Coefficients) -> Fit:
    """Return any fit but plain least squares, with its own covariance and df."""
    model = result.model
    size = coefficients.size
    values = np.ravel(result.params, order="F")[:size].astype(float)  # fixed effects come first
    try:
        matrix = np.array(result.cov_params(), float)[:size, :size]
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"the fit has no covariance: {error}") from None
    refuse_unconverged(result)
    df = math.inf
    if getattr(result, "use_t", False) and not is_a(model, "GEE"):
        df = float(getattr(result, "df_resid_inference", result.df_resid))
    refuse_other_intervals(result, values, matrix, _checks.degrees_of_freedom(df))
    has_columns = np.shape(getattr(model, "exog", ()))[1:] == (size,)
    is_regression = has_columns and not is_a(model, "MLEModel")
    is_constrained = hasattr(result, "constraints")  # which may fix what the design cannot
    kind = getattr(result, "cov_type", "nonrobust")
    source = f"{'' if kind == 'nonrobust' else f'{kind} '}covariance"
    clusters = _clusters(result, kind)
    design = Basis(
        coefficients=coefficients,
        df=min(df, _df_of_errors(result, clusters)),
        root_of=functools.partial(correlated_root, matrix, "the fit's covariance"),
        space=RowSpace(model.exog) if is_regression and not is_constrained else None,
        approximation=f"this {type(model).__name__} fit's {source}",
        clusters=clusters,
    )
    return (design, Observed(values, 1.0))


def _df_of_errors(result: Any, clusters: int | None) -> float:
    """Return the df of a fit's standard errors, for which statsmodels often takes infinity."""
    model = result.model
    if is_a(model, "MixedLM"):
        return _df_between_groups(model)
    if clusters is not None:
        return max(clusters - 1.0, 1)
    has_scale = is_a(model, "RegressionModel") and not is_a(model, "QuantReg")
    if is_a(model, "GLM"):
        scale = getattr(model, "scaletype", None)
        has_scale = isinstance(scale, str) or (scale is None and not has_unbounded_link(model))
    is_estimated = has_scale and "fixed" not in getattr(result, "cov_type", "")
    return max(float(result.df_resid), 1) if is_estimated else math.inf


def _df_between_groups(model: Any) -> float:
    """Return a mixed model's groups, less the terms that are constant within each of them."""
    design = np.asarray(model.exog, float)
    design = design / np.abs(design).max(axis=0).clip(1e-300)
    within = np.vstack([design[rows] - design[rows[0]] for rows in model.row_indices.values()])
    constant = np.linalg.matrix_rank(design) - np.linalg.matrix_rank(within)
    if (df := model.n_groups - constant) < 1:
        raise ValueError(
            f"this MixedLM fit has {counted(model.n_groups, 'group')}, which leaves no degrees of "
            "freedom between them: give its coefficients, their covariance and the df that suit "
            "them to from_estimates, or give the random terms to compare or cell_means"
        )
    return float(df)


def _clusters(result: Any, kind: str) -> int | None:
    """Return the number of clusters behind the fit's covariance, or None if it is not clustered.

    With two ways of clustering, it is the smaller number.
    """
    if is_a(result.model, "GEE"):
        return None if kind.lower() == "naive" else int(result.model.num_group)
    is_clustered = kind.lower().startswith("cluster")  # such as "cluster-crv3"
    groups = getattr(result, "cov_kwds", {}).get("groups") if is_clustered else None
    if is_a(result.model, "PHReg"):
        groups = getattr(result.model, "groups", None)
    if groups is None:
        has_count = is_clustered and hasattr(result, "n_groups")
        return int(np.min(result.n_groups)) if has_count else None
    columns = np.asarray(groups).reshape(len(groups), -1).T
    return min(len(set(column.tolist())) for column in columns)


def _least_squares(result: Any, coefficients: Coefficients, outside: Noise | None) -> Fit:
    """Return an OLS or WLS fit.

    For accuracy it is fitted again, from the rows as statsmodels weighted them.
    """
    model = result.model
    # No weight, no observation. OLS keeps any weights that it is given, but ignores them.
    used = np.broadcast_to(1 if is_a(model, "OLS") else model.weights, model.wendog.shape) != 0
    rank = np.linalg.matrix_rank(model.wexog) if model.rank is None else model.rank
    absorbed = len(used) - rank - float(result.df_resid)  # by effects taken out beforehand
    solved, y = _solve(model.wexog[used], model.wendog[used])
    if _has_changed(result, model.wexog[used], y, solved, rank):
        raise ValueError(
            "the fit's arrays have changed since it was made, and no longer give its coefficients "
            "and errors: fit it again, from copies if you go on to change them"
        )
    if outside:
        return _as_fit(solved, coefficients, outside)
    noise = _estimated_noise(solved, y, solved.df - absorbed)
    stated = result.scale * result.df_resid / result.ssr  # 1, unless the user set the scale
    sigma = noise.sigma * (1 if math.isclose(stated, 1) else math.sqrt(stated))
    return _as_fit(solved, coefficients, Noise(sigma, noise.df))


def _has_changed(result: Any, design: Array, y: Array, solved: LeastSquares, rank: int) -> bool:
    """Return whether the fit's arrays no longer give its coefficients and residuals.

    That can happen because statsmodels keeps the caller's arrays, and not copies of them.
    """
    if rank < len(solved.space.singular):  # it lost a column to rounding, so the two fits differ
        return False
    params = np.asarray(result.params, float)
    residual = float(np.linalg.norm(solved.residuals))
    rounding = 1e-9 * np.linalg.norm(np.abs(design) @ np.abs(params) + np.abs(y))
    room = _SAME_FIT * residual / math.sqrt(len(y)) + rounding
    moved = np.linalg.norm(y - solved.residuals - design @ params)
    return bool(moved > room or abs(math.sqrt(result.ssr) - residual) > room)


def _without_data(result: Any, coefficients: Coefficients, outside: Noise | None) -> Fit:
    """Return a least-squares fit after `remove_data()`, which may have lost σ̂."""
    try:
        noise = outside or Noise(math.sqrt(result.scale), float(result.df_resid))
    except (TypeError, AttributeError, ValueError):
        raise ValueError(
            "the fit's data were removed before its standard errors were computed: fit it "
            "again, or read its .bse before remove_data()"
        ) from None
    unscaled = np.asarray(result.normalized_cov_params, float)
    span = covariance_root(unscaled)  # a pseudo-inverse has the design's row space
    design = Basis(
        coefficients=coefficients,
        df=noise.df,
        root_of=functools.partial(correlated_root, unscaled, "the fit's covariance"),
        space=None if span is None else RowSpace(span.T),
    )
    return (design, Observed(np.array(result.params, float), noise.sigma))
