"""Intervals for contrasts of coefficients: of a fitted model, or given as numbers."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from .._choice.levels import check_size
from .._choice.settings import Settings
from .._models import given, noise
from .._models import regression as fitted
from .._models.estimates import RowEstimates
from .._optimize.goals import Lam
from .._results.intervals import Intervals
from .._rules.rule import Rule
from . import pipeline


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
        covariance, but must have converged, and not be penalised.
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
    settings, outside = Settings.checked(confidence, lam, max_loss, rule), noise.outside(sigma, df)
    return pipeline.by_one_rule(fitted.estimates(model, target, prior, value, outside), settings)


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
    estimates : array_like, series, mapping or data frame
        The last axis holds the coefficients, and any others are a batch. Labels name them.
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
        at most as much as 10% more runs.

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
    tuning = Settings.checked(confidence, lam, max_loss, None, simultaneous).for_own_rules()
    found = given.estimates(estimates, covariance, se, sigma, target, prior, value, df)
    check_size(len(found.targets), tuning, "Give fewer targets")
    if not isinstance(found, RowEstimates):
        return pipeline.by_own_rules(found, tuning)
    if tuning.simultaneous:
        raise ValueError(
            "simultaneous intervals need one covariance for the whole batch: analyse each row "
            "alone, or leave simultaneous False"
        )
    return pipeline.by_table(found, tuning)
