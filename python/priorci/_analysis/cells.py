"""Intervals for a factorial experiment: for its cell means, or for comparisons of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._choice.levels import check_size
from .._choice.settings import Settings
from .._models import noise
from .._optimize.goals import Lam
from .._results.intervals import Intervals
from .._rules.rule import Rule
from . import pipeline

Names = str | Sequence[str]


def cell_means(
    data: Any,
    response: Names,
    factors: Sequence[str],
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
) -> Intervals:
    """Intervals for the cell means, using the belief that some effects are zero.

    They keep their coverage whether or not the belief is true. Choose every option before seeing
    the data: choosing afterwards voids the coverage.

    The paper's *cube* [1]_ gives simultaneous intervals for up to five two-level factors, with one
    effect in `prior`, no covariates, and at most one term of blocks, which are complete. In any
    other analysis each cell gets its own capped rule.

    Parameters
    ----------
    data : path, file, mapping or data frame
        Delimited text, aligned text or a workbook; a mapping of columns; or a pandas, Polars or
        PyArrow data frame. Each row must be an independent run.
    response : str or list of str
        The response's column, or several columns that hold replicates side by side. A missing
        response is dropped with a warning.
    factors : list of str
        Two or more columns, each with up to 100 levels. Every cell, of up to 1,024, needs a run.
    confidence : float
        From 0.5 to 0.9999.
    simultaneous : bool
        Whether the confidence is for all the intervals together, or for each on its own.
    sigma, df : float, optional
        An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
    prior : str or list, optional
        The effect believed to be zero, as "A:B" or ["A", "B"]; several, joined by "+"; or
        "interactions" for all of them. By default the highest interaction.
    block : str or list of str, optional
        Terms of fixed blocks, which add. A term is a column, or columns joined by ":" for their
        combinations. The blocks need not be complete.
    covariates : str or list of str, optional
        Numeric columns, each with one slope. Means are taken at their overall means.
    lam, max_loss : float, optional
        For the cube, as in `optimize`. Otherwise they are 0.02 and 0.1 by default: a wrong belief
        then costs at most as much as 10% more runs.
    rule : Rule, optional
        For the cube only: a rule made beforehand for this design.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. Needed only if several have the columns.
    decimal : {".", ","}, optional
        Needed only if the numbers could be read either way.
    encoding : str, optional
        A text file's encoding. Needed only for an unusual code page.

    Returns
    -------
    Intervals
        One for each cell, with the first factor changing fastest.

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
    >>> found = priorci.cell_means(data, "gain", ["feed", "breed"])
    >>> found.labels[0], found.low[:1].round(1), found.high[:1].round(1)
    (('plain', 'a'), array([9.7]), array([11.1]))
    """
    from .._input import experiment, names
    from .._models import factorial

    settings = Settings.checked(confidence, lam, max_loss, rule, simultaneous)
    outside = noise.outside(sigma, df)
    runs = experiment.read(data, response, factors, block, covariates, sheet, decimal, encoding)
    effects = names.effects(prior, runs.cells.factors)
    if settings.simultaneous and factorial.is_cube(runs, effects):
        return pipeline.by_one_rule(factorial.cube(runs, effects[0], outside), settings)
    tuning = settings.for_own_rules()
    check_size(len(runs.groups), tuning, "Analyse fewer cells")
    return pipeline.by_own_rules(factorial.adjusted(runs, effects, None, outside), tuning)


def compare(
    data: Any,
    response: Names,
    factors: Sequence[str],
    *,
    of: str,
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
    simultaneous: bool = True,
) -> Intervals:
    """Intervals for differences between one factor's levels, at each combination of the others.

    They use the belief that some effects are zero, and keep their coverage whether or not it is
    true. Choose every option before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    data : path, file, mapping or data frame
        Delimited text, aligned text or a workbook; a mapping of columns; or a pandas, Polars or
        PyArrow data frame. Each row must be an independent run.
    response : str or list of str
        The response's column, or several columns that hold replicates side by side. A missing
        response is dropped with a warning.
    factors : list of str
        Two or more columns, each with up to 100 levels. Every cell, of up to 1,024, needs a run.
    of : str
        The factor whose levels are compared.
    versus : level, optional
        The control: each other level less this one is estimated. By default, each later level less
        each earlier one.
    confidence : float
        From 0.5 to 0.9999.
    simultaneous : bool
        Whether the confidence is for all the intervals together, or for each on its own.
    sigma, df : float, optional
        An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
    prior : str or list, optional
        The effect believed to be zero, as "A:B" or ["A", "B"]; several, joined by "+"; or
        "interactions" for all of them. By default the highest interaction.
    block : str or list of str, optional
        Terms of fixed blocks, which add. A term is a column, or columns joined by ":" for their
        combinations. The blocks need not be complete.
    covariates : str or list of str, optional
        Numeric columns, each with one slope. Means are taken at their overall means.
    lam, max_loss : float, optional
        The tuning of each difference's capped rule: 0.02 and 0.1 by default. A wrong belief then
        costs at most as much as 10% more runs.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. Needed only if several have the columns.
    decimal : {".", ","}, optional
        Needed only if the numbers could be read either way.
    encoding : str, optional
        A text file's encoding. Needed only for an unusual code page.

    Returns
    -------
    Intervals
        Each label is the first level, the second, and then the other factors' levels. The estimate
        is the first less the second.

    Examples
    --------
    >>> data = {
    ...     "feed": ["plain", "rich"] * 6,
    ...     "breed": ["a", "a", "b", "b", "c", "c"] * 2,
    ...     "gain": [10.1, 12.3, 11.0, 13.4, 9.2, 11.1, 10.7, 12.5, 11.4, 13.0, 8.8, 11.5],
    ... }
    >>> found = priorci.compare(data, "gain", ["feed", "breed"], of="feed", versus="plain")
    >>> found.labels[0], found.estimate.round(1)
    (('rich', 'plain', 'a'), array([2. , 2. , 2.3]))
    >>> round(found.sample_size_ratio, 2)
    0.84
    """
    from .._input import experiment, names
    from .._models import factorial
    from .._models.comparisons import Comparisons

    tuning = Settings.checked(confidence, lam, max_loss, None, simultaneous).for_own_rules()
    outside = noise.outside(sigma, df)
    runs = experiment.read(data, response, factors, block, covariates, sheet, decimal, encoding)
    effects, pairs = names.effects(prior, runs.cells.factors), Comparisons(runs.cells, of, versus)
    cure = "Compare with one level, by versus (--versus)" if versus is None else "Use fewer levels"
    check_size(len(pairs), tuning, cure)
    return pipeline.by_own_rules(factorial.adjusted(runs, effects, pairs, outside), tuning)
