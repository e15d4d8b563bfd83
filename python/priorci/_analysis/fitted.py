"""Intervals for contrasts of coefficients: of a fitted model, or given as numbers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._design import noise
from .._design.models import matrices, statsmodels_fits
from .._design.models.given import Given
from .._optimize.tuning import Lam
from .._report.records import Origin
from .._results.intervals import Intervals
from .._rules.rule import Rule
from .estimates import plan_for
from .experiments import checked_tuning
from .plan import applied


def regression(
    model: Any,
    *,
    target: Any,
    prior: Any,
    value: ArrayLike = 0,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    lam: Lam = None,
    max_loss: float | None = None,
    rule: Rule | None = None,
) -> Intervals:
    """An interval for the contrast `target`, using the belief that `prior` equals `value`.

    It keeps its coverage whether or not the belief is true: exactly for least squares with
    classical errors, and otherwise in large samples, as the fit's own interval does. Choose every
    option before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    model : (X, y) or statsmodels fit
        No intercept is added to X. A fit may be of any model that has coefficients and a
        covariance, but must be unpenalised, have converged, and have a `conf_int` that they give.
    target : str, mapping or array_like
        A coefficient's name, a mapping from names to weights, or a weight for every coefficient.
    prior : str, mapping, list or array_like
        A contrast like `target`, a term of the model's formula, or a list or matrix of contrasts.
    value : float or array_like
        What `prior` is believed to equal: one number, or one for each of its rows.
    confidence : float
        From 0.5 to 0.9999.
    sigma, df : float, optional
        For least squares, an estimate of σ from outside the data, and its degrees of freedom
        (infinite by default).
    lam, max_loss : float, optional
        As in `optimize`, which runs once for each design.
    rule : Rule, optional
        A rule made beforehand for the same correlation, df and confidence.

    Returns
    -------
    Intervals
        With one interval.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Confidence intervals in regression utilizing prior information",
       Journal of Statistical Planning and Inference 139 (2009), 3419-3429.

    Examples
    --------
    The effect of the first factor of a 2×2, at the low level of the second:

    >>> X = np.eye(4).repeat(2, axis=0)
    >>> y = [10.1, 10.7, 12.3, 12.5, 11.0, 11.4, 13.4, 13.0]
    >>> found = priorci.regression((X, y), target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    >>> found.low.round(2), found.standard.low.round(2)
    (array([1.32]), array([1.17]))
    """
    asked = dict(locals())
    tuning, outside = checked_tuning(lam, max_loss, rule), noise.outside(sigma, df)
    if isinstance(model, (tuple, list)) and len(model) == 2:
        design, observed = matrices.fit_pair(model[0], model[1], outside)
    else:
        design, observed = statsmodels_fits.read(model, outside)
    return applied(plan_for(design, tuning, asked, is_one_contrast=True), observed, Origin())


def from_estimates(
    estimates: Any,
    *,
    covariance: Any = None,
    se: Any = None,
    sigma: ArrayLike = 1,
    target: Any,
    prior: Any,
    value: ArrayLike = 0,
    df: float = math.inf,
    confidence: float = 0.95,
    simultaneous: bool = False,
    lam: float | None = None,
    max_loss: float | None = None,
) -> Intervals:
    """Intervals for contrasts of normal estimates, using the belief that `prior` equals `value`.

    For other libraries' fits, published tables, and batches of experiments. The intervals keep
    their coverage as nearly as the standard ones do. Choose every option before seeing the data:
    choosing afterwards voids the coverage.

    Parameters
    ----------
    estimates : array_like, series, mapping, data frame or statsmodels fit
        The last axis holds the coefficients, and any others are a batch. Labels name them, and
        align them with the other arguments. A fit brings its own covariance and df.
    covariance, se : array_like
        Give their covariance, or their standard errors if they are independent: one for the whole
        batch, or one for each row. A row with a NaN or an impossible covariance gets NaNs.
    sigma : float or array_like
        Multiplies the standard errors, and broadcasts against the batch.
    target, prior : str, mapping, list or array_like
        Each is a contrast, as in `regression`, or a list or matrix of them.
    value : float or array_like
        What `prior` is believed to equal: one number, or one for each of its rows.
    df : float
        The degrees of freedom of the standard errors, from 1 up.
    confidence : float
        From 0.5 to 0.9999.
    simultaneous : bool
        Whether the confidence is for all the targets together. That needs one covariance.
    lam, max_loss : float, optional
        The tuning of each target's capped rule: 0.02 and 0.1 by default. A wrong belief then costs
        at most 10% more runs for the same width, but about 30% to 40% for the same power.

    Returns
    -------
    Intervals
        With the targets on the last axis. No row's intervals depend on another row.

    Examples
    --------
    Two experiments, each with its own standard errors:

    >>> rates = [[0.10, 0.12, 0.11, 0.13], [0.30, 0.31, 0.28, 0.30]]
    >>> errors = [[0.004, 0.005, 0.004, 0.005], [0.01, 0.01, 0.02, 0.02]]
    >>> found = priorci.from_estimates(rates, se=errors, target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    >>> found.sample_size_ratio.round(2)
    array([0.78, 0.8 ])
    """
    asked, tuning = dict(locals()), checked_tuning(lam, max_loss)
    if statsmodels_fits.is_fit(estimates):
        if (
            covariance is not None
            or se is not None
            or df != math.inf
            or np.any(np.not_equal(sigma, 1))
        ):
            raise ValueError(
                "a fit has its own errors and df: leave covariance, se, sigma and df out"
            )
        design, observed = statsmodels_fits.read(estimates)
    else:
        given = Given()
        values = given.estimates(estimates)
        given.errors(covariance, se)
        design = given.design(noise.checked_df(df))
        observed = given.observed(values, sigma, by_row=not given.has_one_covariance)
    return applied(plan_for(design, tuning, asked), observed, Origin())
