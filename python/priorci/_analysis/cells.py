"""Intervals for a factorial experiment: for its cell means, or for comparisons of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .._optimize.tuning import Lam
from .._question.question import Simultaneous
from .._results.intervals import Intervals
from .._rules.rule import Rule
from .._text.column_names import Names
from .experiments import Request
from .plan import applied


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
    levels: Mapping[str, Sequence[Any]] | None = None,
    average: Names | None = None,
    incomplete: bool = False,
    unit: Names | None = None,
    log: bool = False,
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
        PyArrow data frame. Each row must be an independent run, unless `unit` groups them.
    response : str or list of str
        The response's column, or several columns that hold replicates side by side. A missing
        response is dropped with a warning.
    factors : list of str
        Two or more columns, each with up to 100 levels. There may be up to 1,024 cells.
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
        then costs at most 10% more runs for the same width.
    rule : Rule, optional
        For the cube only: a rule made beforehand for this design.
    levels : mapping, optional
        From a factor's or block's column to its levels, in order. They are then matched as spelled,
        and never merged or questioned. Any other value is refused.
    average : str or list of str, optional
        Factors to average over, with equal weights, for marginal means or main effects.
    incomplete : bool
        Allows empty cells. What needs one is left out, and the report says how much.
    unit : str or list of str, optional
        The columns that name an animal or a plot. Its rows in one cell and block are averaged into
        one run.
    log : bool
        Analyses the response's logarithm, and reports geometric means or ratios.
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
    return applied(*Request.from_arguments(locals()).analyse(response))


def compare(
    data: Any,
    response: Names,
    factors: Sequence[str],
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
) -> Intervals:
    """Intervals for differences between one factor's levels, at each combination of the others.

    They use the belief that some effects are zero, and keep their coverage whether or not it is
    true. Choose every option before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    data : path, file, mapping or data frame
        Delimited text, aligned text or a workbook; a mapping of columns; or a pandas, Polars or
        PyArrow data frame. Each row must be an independent run, unless `unit` groups them.
    response : str or list of str
        The response's column, or several columns that hold replicates side by side. A missing
        response is dropped with a warning.
    factors : list of str
        Two or more columns, each with up to 100 levels. There may be up to 1,024 cells.
    of : str or list of str
        The factor whose levels are compared, or several whose combinations are.
    versus : level, optional
        The control: each other level less this one is estimated. By default, each later level less
        each earlier one. For several factors it has a level for each.
    contrasts : mapping, optional
        In place of pairs: from each contrast's name to its weights, which sum to 0. They are a list
        in the levels' order, or a mapping from levels, in which one that is left out gets 0.
    confidence : float
        From 0.5 to 0.9999.
    simultaneous : bool or "within"
        Whether the confidence is for all the intervals together, or for each on its own. With
        "within" it is for each combination of the other factors, as a family.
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
        costs at most 10% more runs for the same width, but about 30% to 40% for the same power.
    levels : mapping, optional
        From a factor's or block's column to its levels, in order. They are then matched as spelled,
        and never merged or questioned. Any other value is refused.
    average : str or list of str, optional
        Factors to average over, with equal weights, for marginal means or main effects.
    incomplete : bool
        Allows empty cells. What needs one is left out, and the report says how much.
    unit : str or list of str, optional
        The columns that name an animal or a plot. Its rows in one cell and block are averaged into
        one run.
    log : bool
        Analyses the response's logarithm, and reports geometric means or ratios.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. Needed only if several have the columns.
    decimal : {".", ","}, optional
        Needed only if the numbers could be read either way.
    encoding : str, optional
        A text file's encoding. Needed only for an unusual code page.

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
    >>> found = priorci.compare(data, "gain", ["feed", "breed"], of="feed", versus="plain")
    >>> found.labels[0], found.estimate.round(1)
    (('rich', 'plain', 'a'), array([2. , 2. , 2.3]))
    >>> round(found.sample_size_ratio, 2)
    0.84
    """
    return applied(*Request.from_arguments(locals()).analyse(response))
