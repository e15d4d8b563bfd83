"""The fits of pyfixest and lifelines, each by one adapter. Neither package is ever imported."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array
from .basis import Basis, Coefficients, correlated_root
from .fit_checks import PENALISED, SAME_INTERVAL
from .observed import Observed


class _Read(NamedTuple):
    estimates: Any  # a series
    covariance: Any
    ends: Any  # of the fit's own intervals
    confidence: float  # of those
    df: float
    clusters: int | None


def _of_pyfixest(fit: Any) -> _Read:
    """Read a pyfixest fit. Its own intervals show its df."""
    from scipy import special

    # The covariance is public from version 0.70. Before that, its manual names `_vcov`.
    public = getattr(fit, "variance_covariance", None)
    if (covariance := public.vcov if public else getattr(fit, "_vcov", None)) is None:
        raise TypeError("give one of pyfixest's fitted models, such as fetch_model(0) returns")
    estimates, ends = fit.coef(), np.asarray(fit.confint(), float)
    critical_value = np.median((ends[:, 1] - ends[:, 0]) / 2 / np.asarray(fit.se()))
    is_normal = math.isclose(critical_value, special.ndtri(0.975), rel_tol=1e-9)
    df = math.inf if is_normal else round(float(special.stdtridf(0.975, critical_value)), 3)
    groups = getattr(fit, "_G", ())
    return _Read(estimates, covariance, ends, 0.95, df, int(min(groups)) if len(groups) else None)


def _of_lifelines(fit: Any) -> _Read:
    if not hasattr(fit, "params_") or not hasattr(fit, "variance_matrix_"):
        raise TypeError("give one of lifelines' regression models, after its fit() has been called")
    if np.any(getattr(fit, "penalizer", 0)):
        raise ValueError(PENALISED)
    ends = fit.confidence_intervals_
    return _Read(fit.params_, fit.variance_matrix_, ends, 1 - fit.alpha, math.inf, None)


_ADAPTERS = {"pyfixest": _of_pyfixest, "lifelines": _of_lifelines}


def package_of(thing: Any) -> str | None:
    """Return the name of the package that the object is from, if that has an adapter."""
    packages = (base.__module__.partition(".")[0] for base in type(thing).__mro__)
    return next((package for package in packages if package in _ADAPTERS), None)


def read_other_fit(fit: Any, package: str) -> tuple[Basis, Observed]:
    """Return the basis and the estimates, once they are shown to give the fit's own intervals."""
    read = _ADAPTERS[package](fit)
    values: Array = np.asarray(read.estimates, float)
    covariance = np.array(read.covariance, float)
    half_widths = _core.critical_value(1, read.df, read.confidence) * np.sqrt(np.diag(covariance))
    errors = np.asarray(read.ends, float) - values[:, None] - np.outer(half_widths, [-1, 1])
    if not (np.abs(errors) <= SAME_INTERVAL * half_widths[:, None]).all():
        raise ValueError(
            f"this {package} fit's own intervals are not what its covariance gives, as with "
            "lifelines' robust errors: give from_estimates the coefficients and their covariance"
        )
    labels = read.estimates.index
    names = [":".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in labels]
    basis = Basis(
        coefficients=Coefficients(len(names), names),
        df=min(read.df, read.clusters - 1) if read.clusters else read.df,
        root_of=functools.partial(correlated_root, covariance, "the fit's covariance"),
        approximation=f"this {package} fit's covariance",
        clusters=read.clusters,
    )
    return basis, Observed(values, 1.0)
