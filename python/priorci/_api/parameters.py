"""The documentation of the parameters that the analyses and their plans share, written once."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OF_EXPERIMENTS = """\
data : path, file, mapping or data frame
    Delimited text, aligned text, a workbook or Parquet; a mapping of columns; or a pandas, Polars
    or PyArrow data frame. Each row must be an independent run, unless `unit` or `random`
    groups them. It may instead be a statsmodels fit from a formula, which needs no response. Its
    other factors are averaged with equal weights, and its covariates are at their means. Its
    comparisons are ratios if its link is a logarithm or a logit, or if it is Cox's model.
response : str or list of str
    The response's column, or several that hold its readings side by side. Those are averaged in
    each row if a cell has several rows, and are refused if their means differ. A missing response
    is dropped with a warning. A plan that names its response needs none at `analyse`.
factors : list of str
    Two or more columns, each with up to 100 levels. There may be up to 1,024 cells. For a fit they
    are by default those of its highest interaction that holds `of`. A formula, such as
    "log(y) ~ a * b + C(day) + weight + (1 | day:a)", may stand for the response and the factors.
confidence : float
    From 0.5 to 0.9999.
simultaneous : bool or "within"
    Whether the confidence is for all the intervals together, or for each on its own. For
    comparisons, "within" makes a family of each combination of the other factors.
sigma, df : float, optional
    An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
prior : str or list, optional
    The effect believed to be zero, as "A:B" or ["A", "B"]; several, joined by "+"; or
    "interactions" for all of them. By default the highest interaction. An effect averages over the
    other factors with equal weights. A column's exact name wins over any "+" or ":" within it.
block : str or list of str, optional
    Terms of fixed blocks, which add. A term is a column, or columns joined by ":" for their
    combinations. The blocks need not be complete. A mean averages over them with equal weights,
    or in the cube by their runs.
random : str, list of str or mapping, optional
    Terms of random units, such as whole plots or animals, written as for `block`. Each has a
    variance of its own, and the intervals are then approximate unless the report says otherwise.
    They do not go with `sigma`, `df` or `rule`, and σ is that of one run within all its units.
    For a plan, a mapping gives each term's expected standard deviation as a multiple of σ, which
    is 1 by default. An analysis always estimates them. For proportions and counts the errors are
    clustered by the units, and the estimates are averages over the population.
covariates : str or list of str, optional
    Numeric columns, each with one slope. Means are taken at their overall means.
lam, max_loss : float, optional
    `max_loss` caps what is added to the squared width. Outside the cube it is 0.1 by default: no
    interval is then over 4.9% wider, though a wrong belief can turn 80% power into under 70%.
    `lam` tunes an optimised spline as in `optimize`, for the cube or for individual intervals.
rule : Rule, optional
    For the cube only: a rule made beforehand for this design.
levels : mapping, optional
    From a factor's, block's or unit's column to its levels, in order. They are then matched as
    spelled, and never merged or questioned. Any other value is refused.
average : str or list of str, optional
    Factors to average over, with equal weights, for marginal means or main effects.
pool : str, list or int, optional
    Interactions that are taken to be zero for certain, so that they estimate the error, as an
    experiment with no replicates needs. They are written as for `prior`, or a whole number k means
    every interaction of k or more factors. Any that contains a pooled one is pooled too, and the
    default belief is the highest that are left. Unlike the belief, this is an assumption, and the
    coverage rests on it. With `incomplete` it serves fractions, whose empty cells get means too.
incomplete : bool
    Allows empty cells. What needs one is left out, and the report says how much.
unit : str or list of str, optional
    The columns that name an animal or a plot, as a list or joined by ":". Its rows in one cell,
    block and random unit are averaged into one run, after any logarithm. Counts, trials and
    exposures are added up. Unequal numbers of rows get a warning. A label that is in several cells
    and in no term is refused: for dishes that are numbered afresh in each cell, give "A:B:dish".
log : bool
    Analyses the response's logarithm, and reports geometric means or ratios.
outcome : Normal, Binomial, Poisson or str, optional
    The kind of response, or its name: "normal", "binomial" or "poisson". By default it has normal
    errors, whose variances are pooled only if the experiment is small and its data do not object.
    A response of 0s and 1s gives differences of proportions. An outcome whose intervals are always
    approximate refuses `sigma`, `df` and `rule`, and its plan refuses `apply` and `export`.
by : str or list of str, optional
    Columns whose combinations tell apart many experiments with the same factors, and cells alone.
    The result is one batch, in the order of their first rows. Two factors may each have 1,000
    levels, and a frame has no rows for those that an experiment lacks. Each experiment is a family,
    with Šidák's as the standard intervals, and chooses its own variances. The dispersion of counts
    is not estimated. A missing or unusable cell spoils only the intervals that need it, and the
    column "status" of `Intervals.to_frame` says which.
wide : str, optional
    For repeated measures in a wide table: the name of a new factor, whose levels are the response
    columns in their order. Each row is then one subject, with a random effect.
sheet : str or int, optional
    A workbook's sheet, by name or by number from 1. Needed only if several have the columns.
decimal : {".", ","}, optional
    Needed only if the numbers could be read either way.
encoding : str, optional
    A text file's encoding. Needed only for an unusual code page.
missing : list, optional
    Numbers or words that stand for a missing value in the numeric columns, besides blanks and
    words such as NA. Without it, a number such as −999 that is far from the rest is refused. An
    empty list says that every number is real.
hidden_rows : {"use", "skip"}, optional
    What to do with a workbook's hidden or filtered rows. Without it they are refused.
of : str or list of str
    The factor whose levels are compared, or several whose combinations are.
versus : level, optional
    The control: each other level less this one is estimated. By default, each later level less
    each earlier one. For several factors it has a level for each.
contrasts : mapping, optional
    In place of pairs: from each contrast's name to its weights, which sum to 0. They are a list
    in the levels' order, or a mapping from levels, in which one that is left out gets 0. A list
    needs an order that is declared, a categorical's, numeric, or known from words such as low and
    high. A sum within 1e-5 of the weights' size is shared out, with a note.
layout : path, file, mapping or data frame
    A row for each run, from `priorci.layout` or in any table that `priorci.cell_means` reads.
    It needs no response. A covariate that it lacks is still to come: it costs its df, and power
    and sizes allow for its chance imbalance.
"""

_OF_ESTIMATES = """\
target, prior : str, mapping, list or array_like
    Each is a contrast, as in `regression`, or a list or matrix of them.
value : float or array_like
    What `prior` is believed to equal: one number, or one for each of its rows.
df : float, optional
    The degrees of freedom of the standard errors, from 1 up. By default they are infinite, or one
    less than `clusters`.
clusters : int, optional
    For clustered errors, the number of clusters. Fewer than ten for each restriction in the belief
    get a warning.
confidence : float
    From 0.5 to 0.9999.
simultaneous : bool
    Whether the confidence is for all the targets together. That needs one covariance.
lam, max_loss : float, optional
    `max_loss` caps what is added to the squared width, and is 0.1 by default: no interval is then
    over 4.9% wider, though a wrong belief can turn 80% power into under 70%. `lam` asks for
    optimised splines in place of the closed form, for individual intervals with one covariance.
id : str or list of str, optional
    The columns of the estimates' frame that identify its rows, and are no coefficients. Frames of
    `se` and `sigma` must have them too, and are matched by them. `Intervals.to_frame` carries them.
"""


_OF_GROUPS = """\
data : path, file, mapping or data frame
    Delimited text, aligned text, a workbook or Parquet; a mapping of columns; or a pandas, Polars
    or PyArrow data frame.
confidence : float
    From 0.5 to 0.9999.
simultaneous : bool
    Whether the confidence is for all the groups of one variable or test together, as a family.
max_loss : float, optional
    The cap on what is added to the squared width. It is 0.1 by default: no interval is then over
    4.9% wider than the standard one.
""" + _OF_EXPERIMENTS[_OF_EXPERIMENTS.index("sheet :") : _OF_EXPERIMENTS.index("\nof :") + 1]


def _describing(shared: str) -> Callable[[_Function], _Function]:
    """Return a decorator that fills in "{shared}" in a function's docstring.

    It takes from `shared` the entries for the parameters that the function has.
    """
    entries = re.findall(r"^((\w+).* : .*\n(?:    .*\n)+)", shared, re.MULTILINE)

    def describe(function: _Function) -> _Function:
        names = inspect.signature(function).parameters
        text = "".join(entry for entry, name in entries if name in names)
        function.__doc__ = (inspect.getdoc(function) or "").replace("{shared}\n", text)
        return function

    return describe


experiment_parameters = _describing(_OF_EXPERIMENTS)
estimate_parameters = _describing(_OF_ESTIMATES)


group_parameters = _describing(_OF_GROUPS)
