"""The analyses in one call, each of which makes a plan and applies it, and `optimize`."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Names, Simultaneous
from .._design.keywords import Keywords
from .._design.noise import outside_noise
from .._design.outcomes import Outcome
from .._files import FileOptions
from .._models.estimates import EstimateReader
from .._models.fits import fit_pair, is_fit, read_fit
from .._models.of_model import is_of_one_column, model_question
from .._rules.diagnostics import Diagnostics
from .._rules.problem import Problem
from .._rules.rule import Rule, checked_rule
from .._rules.search import find_rule
from .._rules.tuning import Lam, Tuning, checked_method
from .._runtime import noting_warnings, report_progress, warn
from .intervals import Intervals
from .parameters import estimate_parameters, experiment_parameters
from .plan import Plan


@noting_warnings
@experiment_parameters
def cell_means(
    data: Any,
    response: Names | None = None,
    factors: Sequence[str] | None = None,
    *,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    prior: Names | None = None,
    block: Names | None = None,
    lam: Lam = None,
    max_loss: float | None = None,
    rule: Rule | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    covariates: Names | None = None,
    simultaneous: bool = True,
    levels: Mapping[str, Sequence[Any]] | None = None,
    average: Names | None = None,
    incomplete: bool = False,
    unit: Names | None = None,
    log: bool = False,
    random: Names | Mapping[str, float] | None = None,
    outcome: Outcome | str | None = None,
    pool: Names | int | None = None,
    by: Names | None = None,
    wide: str | None = None,
    missing: Sequence[Any] | None = None,
    hidden_rows: str | None = None,
) -> Intervals:
    """Return intervals for the cell means, using the belief that some effects are zero.

    They keep their coverage whether or not the belief is true. Choose every option before seeing
    the data: choosing afterwards voids the coverage.

    The paper's *cube* [1]_ gives simultaneous intervals for up to five two-level factors, with one
    effect in `prior`, and at most one term of blocks, which are complete. It needs normal errors
    whose variances are pooled, and no covariates, random terms or `pool`. In any other analysis
    each cell gets its own capped rule.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Intervals
        One for each cell, with the first factor changing fastest.

    Notes
    -----
    Where blocks or empty cells leave only a part of the belief estimable, that part is used, and
    the report says so. Confounded targets are left out with a warning.

    With `random`, the result is exact if each target's weights on the runs, and those of the part
    of the belief that bears on it, sum to 0 within every unit, as within the plots of a balanced
    split plot. Otherwise it is approximate: each interval has its own df, and a plan refuses
    `apply`, `export` and arrays of responses. A term is refused if it is the runs themselves, if it
    is confounded, or if its variance does not converge. So is an interval with under 1 df.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell means,
       for two-by-two factorial data, that utilize uncertain prior information", arXiv:0812.1625.

    Examples
    --------
    >>> data = {
    ...     "feed": ["plain", "rich"] * 6,
    ...     "breed": ["a", "a", "b", "b", "c", "c"] * 2,
    ...     "gain": [10.1, 12.3, 11.0, 13.4, 9.2, 11.1, 10.7, 12.5, 11.4, 13.0, 8.8, 11.5],
    ... }
    >>> result = priorci.cell_means(data, "gain", ["feed", "breed"])
    >>> result.labels[0], result.low[:1].round(1), result.high[:1].round(1)
    (('plain', 'a'), array([9.7]), array([11.1]))
    """
    keywords = Keywords(
        response=response,
        factors=factors,
        confidence=confidence,
        simultaneous=simultaneous,
        sigma=sigma,
        df=df,
        prior=prior,
        block=block,
        random=random,
        covariates=covariates,
        levels=levels,
        average=average,
        pool=pool,
        incomplete=incomplete,
        unit=unit,
        log=log,
        outcome=outcome,
        by=by,
        wide=wide,
    )
    reading = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
    tuning = Tuning.checked(lam, max_loss, checked_rule(rule))
    return _analyse(data, keywords, tuning, reading)


@noting_warnings
@experiment_parameters
def compare(
    data: Any,
    response: Names | None = None,
    factors: Sequence[str] | None = None,
    *,
    of: Names,
    versus: Any = None,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    prior: Names | None = None,
    block: Names | None = None,
    lam: float | None = None,
    max_loss: float | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    covariates: Names | None = None,
    simultaneous: Simultaneous = True,
    contrasts: Mapping[str, Any] | None = None,
    levels: Mapping[str, Sequence[Any]] | None = None,
    average: Names | None = None,
    incomplete: bool = False,
    unit: Names | None = None,
    log: bool = False,
    random: Names | Mapping[str, float] | None = None,
    outcome: Outcome | str | None = None,
    pool: Names | int | None = None,
    by: Names | None = None,
    wide: str | None = None,
    missing: Sequence[Any] | None = None,
    hidden_rows: str | None = None,
) -> Intervals:
    """Return intervals that compare one factor's levels, at each level of the others.

    They use the belief that some effects are zero, and keep their coverage whether or not it is
    true. Choose every option before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Intervals
        Each label is the first level and the second, or a contrast's name, and then the other
        factors' levels. The estimate is the first less the second.

    Examples
    --------
    >>> data = {
    ...     "feed": ["plain", "rich"] * 6,
    ...     "breed": ["a", "a", "b", "b", "c", "c"] * 2,
    ...     "gain": [10.1, 12.3, 11.0, 13.4, 9.2, 11.1, 10.7, 12.5, 11.4, 13.0, 8.8, 11.5],
    ... }
    >>> result = priorci.compare(data, "gain", ["feed", "breed"], of="feed", versus="plain")
    >>> result.labels[0], result.estimate.round(1)
    (('rich', 'plain', 'a'), array([2. , 2. , 2.3]))
    >>> round(result.sample_size_ratio, 2)
    0.86
    """
    keywords = Keywords(
        response=response,
        factors=factors,
        of=of,
        versus=versus,
        contrasts=contrasts,
        confidence=confidence,
        simultaneous=simultaneous,
        sigma=sigma,
        df=df,
        prior=prior,
        block=block,
        random=random,
        covariates=covariates,
        levels=levels,
        average=average,
        pool=pool,
        incomplete=incomplete,
        unit=unit,
        log=log,
        outcome=outcome,
        by=by,
        wide=wide,
        is_comparison=True,
    )
    reading = FileOptions(sheet, decimal, encoding, missing, hidden_rows)
    tuning = Tuning.checked(lam, max_loss)
    return _analyse(data, keywords, tuning, reading)


def _analyse(data: Any, keywords: Keywords, tuning: Tuning, reading: FileOptions) -> Intervals:
    """Return the intervals of `cell_means` or `compare`: make a plan, and apply it at once."""
    from .applying import analyse_runs
    from .fitted_cells import analyse_fit
    from .many_experiments import analyse_many
    from .requests import Request

    if is_fit(data):
        return analyse_fit(data, keywords, tuning)
    request = Request(data, keywords, tuning, reading)
    if request.is_of_many:
        return analyse_many(request)
    model, responses = request.fitted_model()
    report_progress("choosing the rules")
    plan = Plan._for_experiment(model, request.tuning)
    return analyse_runs(plan, responses, plan._origin)


@noting_warnings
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
    """Return an interval for the contrast `target`, using the belief that `prior` equals `value`.

    It keeps its coverage whether or not the belief is true: exactly for least squares with
    classical errors, and otherwise in large samples, as the fit's own interval does. Choose every
    option before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    model : (X, y), or a fit from statsmodels, pyfixest or lifelines
        No intercept is added to X. A fit may be of any model that has coefficients and a
        covariance, but must be unpenalised, have converged, and have a `conf_int` that they give.
    target : str, mapping or array_like
        A coefficient's name, text such as "a - 2 * b", a mapping from names to weights, or a weight
        for every coefficient.
    prior : str, mapping, list or array_like
        A contrast like `target`, a term of the model's formula, equations such as "a = b = c", or a
        list or matrix of contrasts.
    value : float or array_like
        What `prior` is believed to equal: one number, or one for each of its rows.
    confidence : float
        From 0.5 to 0.9999.
    sigma, df : float, optional
        For least squares, an estimate of σ from outside the data, and its degrees of freedom
        (infinite by default).
    lam, max_loss : float, optional
        `max_loss` caps what is added to the squared width, and is 0.1 by default. `lam` asks for a
        spline from `optimize`, in place of the closed form.
    rule : Rule, optional
        A rule made beforehand for the same correlation, df and confidence.

    Returns
    -------
    Intervals
        With one interval.

    Notes
    -----
    X may be rank-deficient. A statsmodels OLS or WLS fit with classical errors is exact, on its
    `df_resid`, and a row of zero weight is no observation. Any other fit is large-sample: GLM,
    Logit, Poisson, GEE, MixedLM's fixed effects, PHReg, and robust or clustered errors. Its df are
    the clusters less 1, the groups less the terms that are constant in them, or the residual df if
    its scale was estimated. Few clusters get a warning. A multinomial fit's
    coefficients are named "outcome:name". Terms joined by "+" are each believed to be `value`.

    A contrast that cannot be estimated is refused, and so are a target that the belief would fix
    and a fit whose arrays have since changed.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Confidence intervals in regression utilizing prior information",
       Journal of Statistical Planning and Inference 139 (2009), 3419-3429.

    Examples
    --------
    The effect of the first factor of a 2×2, at the low level of the second:

    >>> X = np.eye(4).repeat(2, axis=0)
    >>> y = [10.1, 10.7, 12.3, 12.5, 11.0, 11.4, 13.4, 13.0]
    >>> result = priorci.regression((X, y), target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
    >>> result.low.round(2), result.standard.low.round(2)
    (array([1.27]), array([1.17]))
    """
    tuning = Tuning.checked(lam, max_loss, checked_rule(rule))
    if isinstance(model, (tuple, list)) and len(model) == 2:
        design, observed = fit_pair(model[0], model[1], outside_noise(sigma, df))
    else:
        design, observed = read_fit(model, sigma, df)
    question = model_question(
        design, target=target, prior=prior, value=value, confidence=confidence, is_one_contrast=True
    )
    return Plan._for_model(question, tuning)._intervals(observed)


@noting_warnings
@estimate_parameters
def from_estimates(
    estimates: Any,
    *,
    covariance: Any = None,
    se: Any = None,
    sigma: ArrayLike = 1,
    target: Any,
    prior: Any,
    value: ArrayLike = 0,
    df: float | None = None,
    confidence: float = 0.95,
    simultaneous: bool = False,
    lam: float | None = None,
    max_loss: float | None = None,
    id: Names | None = None,
    clusters: int | None = None,
) -> Intervals:
    """Return intervals for contrasts of normal estimates, using a belief about them.

    For other libraries' fits, published tables, and batches of experiments. The intervals keep
    their coverage as nearly as the standard ones do. Choose every option before seeing the data:
    choosing afterwards voids the coverage.

    Parameters
    ----------
    estimates : array_like, series, mapping, data frame or fit
        The last axis holds the coefficients, and any others are a batch. Labels name them, and
        align them with the other arguments. A frame of one column has a coefficient in each row.
        A fit brings its own covariance and df.
    covariance, se : array_like
        Give their covariance, or their standard errors if they are independent: one for the whole
        batch, or one for each row. A row gets NaNs if its covariance is impossible, or if a value
        that the contrasts use is NaN.
    sigma : float or array_like
        Multiplies the standard errors, and broadcasts against the batch.
    {shared}

    Returns
    -------
    Intervals
        With the targets on the last axis. No row's intervals depend on another row.

    Notes
    -----
    Labels of any type align. Labels that differ are refused, but a covariance's extra ones are
    ignored. A default index, 0 to n − 1, aligns with a reordering of itself; beside any other
    labels it pairs by position. A covariance may be asymmetric by 0.01 in a correlation, and is
    then averaged with its transpose.


    Examples
    --------
    Two experiments, each with its own standard errors:

    >>> rates = [[0.10, 0.12, 0.11, 0.13], [0.30, 0.31, 0.28, 0.30]]
    >>> errors = [[0.004, 0.005, 0.004, 0.005], [0.01, 0.01, 0.02, 0.02]]
    >>> asked = {"target": [-1, 1, 0, 0], "prior": [1, -1, -1, 1]}
    >>> result = priorci.from_estimates(rates, se=errors, **asked)
    >>> result.sample_size_ratio.round(2)
    array([0.79, 0.81])
    """
    tuning = Tuning.checked(lam, max_loss)
    asked = functools.partial(
        model_question,
        target=target,
        prior=prior,
        value=value,
        confidence=confidence,
        simultaneous=simultaneous,
    )
    if is_fit(estimates):
        has_errors = covariance is not None or se is not None or np.any(np.not_equal(sigma, 1))
        if has_errors or df not in (None, math.inf) or id is not None or clusters is not None:
            raise ValueError(
                "a fit has its own errors and df: leave covariance, se, sigma, df, clusters and id "
                "out"
            )
        design, observed = read_fit(estimates)
        return Plan._for_model(asked(design), tuning)._intervals(observed)
    reader = EstimateReader()
    values = reader.estimates(estimates, id, is_column=not is_of_one_column(target, estimates))
    reader.errors(covariance, se)
    design = reader.design(df, clusters)
    observed = reader.observed(values, sigma, by_row=not reader.has_one_covariance)
    return Plan._for_model(asked(design), tuning)._apply_estimates(reader, observed)


def optimize(
    problem: Problem,
    *,
    lam: Lam = None,
    max_loss: float | None = None,
    r: float | None = None,
    knots: int | Sequence[float] | None = None,
    method: str = "trust-constr",
    progress: Callable[[Diagnostics], object] | None = None,
) -> Rule:
    """Return the rule that minimises the paper's criterion while keeping its coverage at every γ.

    Choose every argument before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    problem : Problem
        The design, its degrees of freedom and the confidence.
    lam : float or "balanced", optional
        The weight λ on the volume where the prior information is wrong. A smaller λ gains more and
        risks more. "balanced" makes the gain in sample-size ratio at γ = 0 equal the largest loss.
        The default is 0.02 with `max_loss`, and otherwise 0.08 for cell means and "balanced" for a
        contrast.
    max_loss : float, optional
        The most that a wrong belief may cost in squared width: `sample_size_ratio` stays within
        `1 + max_loss`. The cost in power is larger: see `Rule.power_ratio`.
        It is a constraint on the search, and the rule is then called *capped*.
    r : float, optional
        The t statistic from which the intervals are the standard ones. The default is 6 + 8/df,
        or twice that for a capped rule.
    knots : int or array_like, optional
        A number of knots, or their positions from 0 to r. The default is 7, evenly spaced. A capped
        rule has 11, and its knots are at r times the power 1.5 of an even spacing.
    method : {"trust-constr", "slsqp"}
        What solves each step: SciPy's trust-constr, or the least-squares solver of SLSQP, which the
        core has its own copy of. They give the same rule. The second is several times as fast, and
        is the one that the analyses use.
    progress : callable, optional
        Called with the `Diagnostics` of each step.

    Returns
    -------
    Rule
        Its coverage is at least `confidence - 1e-7` everywhere, and its criterion is no worse than
        the standard rule's.

    Raises
    ------
    ConvergenceError
        If no rule with the guarantee was found.

    Notes
    -----
    "balanced" tries λ from 1e-4 to 1e3. If none balances, you get the nearest rule and a warning.
    At ρ = 0 with σ known you get the standard rule and a warning.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell means,
       for two-by-two factorial data, that utilize uncertain prior information", arXiv:0812.1625.

    Examples
    --------
    >>> rule = priorci.optimize(priorci.Problem.cell_means(2), max_loss=0.05)
    >>> round(rule.sample_size_ratio(0), 3), round(rule.max_sample_size_ratio().value, 3)
    (0.814, 1.05)
    """
    tuning = Tuning.checked(lam, max_loss).for_one_rule(
        _checks.instance(problem, Problem, "problem")
    )
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function, not {_checks.brief(progress)}")
    native, diagnostics, warning = find_rule(
        problem, tuning, method=checked_method(method), r=r, knots=knots, progress=progress
    )
    if warning:
        warn(warning)
    return Rule._of(problem, native, diagnostics)
