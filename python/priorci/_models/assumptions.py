"""Signs that the responses do not have normal errors with one variance.

Each check returns a clause with the evidence and the cure. None of them changes the analysis. See
docs/method/unequal_variances.md, "Noticing unequal spread".
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._data.counts import is_count
from .._data.runs import Responses
from .._design.layout import Layout, combined
from .experiment import Experiment
from .residuals import Residuals

MOST_VARIANCES = 50  # The limit of `variance_by`, unless the model has nothing but cells.
_FALSE_ALARM = 0.01  # The chance, over all the groupings together, that equal spreads are doubted.
_HARMFUL_RATIO = 2  # Standard deviations that differ by less do little to the coverage.
_LEAST_GROUP = 4  # Fewer runs say too little of their spread.
_PAIRED = 0.5 + 1e-9  # With no more than this of the variance left, the residuals come in pairs.
_GLANCE = 100  # So many responses are looked at first, which spares most large tables a full pass.
_FITTED_DIGITS = 9  # Fitted values that agree to so many digits of their range are tied.


class _Spread(NamedTuple):
    """How the residuals' spread differs between the groups of one grouping."""

    column: str | None  # None stands for the thirds of the fitted values.
    sds: Array  # Of each group that is large enough.
    is_suspect: bool

    @property
    def ratio(self) -> float:
        return float(self.sds.max() / self.sds.min()) if self.sds.min() else math.inf


def doubts_of_normality(
    experiment: Experiment, responses: Responses, lowest_mean: float
) -> list[str]:
    """Return a warning if the responses look like a binary outcome, or like small counts.

    `lowest_mean` is the lowest end of any interval for a mean.
    """
    values = responses.values
    if (
        experiment.design.log
        or responses.scatter is not None
        or not is_count(values[:_GLANCE]).all()
    ):
        return []
    if values[:_GLANCE].max() <= 1 and ((values == 0) | (values == 1)).all():
        return [
            "the response has only 0s and 1s, so its errors are not normal, and these intervals "
            "may "
            'not hold: for proportions, give `outcome="binomial"`'
        ]
    if lowest_mean < 0 and is_count(values).all():
        return [
            "the responses are whole numbers that are never negative, but a mean's interval "
            f"reaches {lowest_mean:.2g}, so these intervals may not hold: for counts, give "
            '`outcome="poisson"`, or for events out of a total, '
            "`outcome=Binomial(trials=...)`"
        ]
    return []


def doubts_of_one_variance(
    experiment: Experiment, responses: Responses, residuals: Residuals | None, lowest_mean: float
) -> list[str]:
    """Return the warnings for an analysis that gives all the runs one variance.

    The spread of counts is bound to differ, and has the same cure, so it gets no second warning.
    """
    if doubts := doubts_of_normality(experiment, responses, lowest_mean):
        return doubts
    doubt = residuals and _unequal_spread(experiment, residuals, responses.values)
    if responses.scatter is not None:
        doubt = _unequal_summaries(experiment.layout, responses.scatter)
    return [doubt] if doubt else []


def _unequal_spread(experiment: Experiment, residuals: Residuals, responses: Array) -> str | None:
    """Return a warning if the spread differs between some groups of runs, or else None."""
    layout = experiment.layout
    groupings = _groupings(layout, residuals)
    worth = 0.5 if residuals.variance_left <= _PAIRED else 1.0
    level = _FALSE_ALARM / len(groupings)
    found = (_spread(name, codes, residuals.values, worth, level) for name, codes in groupings)
    spreads = [spread for spread in found if spread]
    suspects = [spread for spread in spreads if spread.is_suspect]
    if not suspects:
        return None
    worst = max(suspects, key=lambda spread: spread.ratio)
    by_mean = next((spread for spread in suspects if spread.column is None), None)
    rises = by_mean is not None and bool((np.diff(by_mean.sds) > 0).all())

    groups = f"the levels of {worst.column}" if worst.column else "thirds of the fitted values"
    evidence = (
        f"the standard deviation runs from {worst.sds.min():.2g} to {worst.sds.max():.2g} across "
        + groups
    )
    if rises:
        evidence += " and rises with the mean"
    term = ":".join(layout.factors)
    if not (by_mean and _allows_a_variance_for_each_cell(layout)):
        named = [spread for spread in suspects if spread.column] or spreads
        term = max(named, key=lambda s: (s.column is not None, s.ratio)).column or layout.factors[0]
    cure = f"`outcome=Normal(variance_by={term!r})`"
    if rises and not experiment.design.log and responses.min() > 0:
        cure = f"`log=True`, or {cure}"
    if rises and not experiment.design.log and is_count(responses).all():
        cure += ', or for counts `outcome="poisson"`'
    return f"{evidence}, so these intervals may not hold: consider {cure}"


def _unequal_summaries(layout: Layout, scatter: Array) -> str | None:
    """Return a warning if the cells of a table of summaries differ in spread, or else None.

    There are no runs to take medians of, so this is Bartlett's test.
    """
    assert layout.weights is not None
    dfs = np.bincount(layout.cells, layout.weights - 1)
    is_kept = dfs + 1 >= _LEAST_GROUP
    if np.count_nonzero(is_kept) < 2 or not (unit := scatter.max()):
        return None
    dfs = dfs[is_kept]
    variances = np.bincount(layout.cells, (scatter / unit) ** 2)[is_kept] / dfs
    if variances.max() <= _HARMFUL_RATIO**2 * variances.min():
        return None
    from scipy import special

    with np.errstate(divide="ignore"):  # A variance of 0 makes the statistic infinite.
        statistic = dfs @ np.log(np.average(variances, weights=dfs) / variances)
    correction = 1 + ((1 / dfs).sum() - 1 / dfs.sum()) / (3 * (len(dfs) - 1))
    if special.chdtrc(len(dfs) - 1, statistic / correction) >= _FALSE_ALARM:
        return None
    sds = unit * np.sqrt(variances)
    term = ":".join(layout.factors)
    return (
        f"the standard deviation runs from {sds.min():.2g} to {sds.max():.2g} across the cells, so "
        f"these intervals may not hold: consider `variance_by={term!r}`"
    )


def _allows_a_variance_for_each_cell(layout: Layout) -> bool:
    is_few = len(layout.filled) <= MOST_VARIANCES
    return bool(layout.counts[layout.filled].min() > 1) and (layout.is_cells_alone or is_few)


def _groupings(layout: Layout, residuals: Residuals) -> list[tuple[str | None, Indices]]:
    """Return the sampled runs' groups by each factor, each column of a term, and their fit."""
    cells = layout.cells[residuals.runs]
    levels = np.unravel_index(cells, layout.sizes, order="F")
    groupings: list[tuple[str | None, Indices]] = list(zip(layout.factors, levels, strict=True))
    for name, (labels, codes) in layout.groupings.items():
        is_in_term = any(f":{name}:" in f":{term.name}:" for term in layout.terms + layout.random)
        if is_in_term and len(labels) <= MOST_VARIANCES:
            groupings.append((name, codes[residuals.runs]))
    return [*groupings, (None, _thirds(residuals.fitted))]


def _thirds(fitted: Array) -> Indices:
    """Return 0, 1 or 2 for each value, by its mid-rank, so that ties stay together."""
    scaled = ((fitted - fitted.min()) / (np.ptp(fitted) or 1)).round(_FITTED_DIGITS)
    _, places, ties = np.unique(scaled, return_inverse=True, return_counts=True)
    mid_ranks = np.cumsum(ties) - ties / 2
    return np.asarray((3 * mid_ranks / len(fitted)).astype(np.intp)[places])


def _spread(
    column: str | None, codes: Indices, values: Array, worth: float, level: float
) -> _Spread | None:
    """Return one grouping's spreads, or None if fewer than two of its groups are large enough.

    Each run counts as `worth` runs. The grouping is suspect if the spreads differ enough to matter,
    and Brown and Forsythe's p-value is under `level`.
    """
    is_kept = (np.bincount(codes) * worth >= _LEAST_GROUP)[codes]
    if not is_kept.any():
        return None
    codes, count = combined([codes[is_kept]])
    unit = np.abs(values).max()  # This keeps the squares from overflowing.
    values = values[is_kept] / unit
    if count < 2:
        return None
    deviations = _core.group_means(values, codes, count)[1]
    sds = np.sqrt(np.bincount(codes, deviations**2) / (np.bincount(codes) - 1))
    is_harmful = sds.max() > _HARMFUL_RATIO * sds.min()
    is_suspect = is_harmful and _brown_forsythe(codes, values, worth) < level
    return _Spread(column, sds * unit, bool(is_suspect))


def _brown_forsythe(codes: Indices, values: Array, worth: float) -> float:
    """Return the p-value of the analysis of variance of the distances from the groups' medians."""
    from scipy import special

    sizes = np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    ordered = values[np.lexsort((values, codes))]
    medians = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    distances = np.abs(values - medians[codes])
    means, within = _core.group_means(distances, codes, len(sizes))
    between = sizes @ (means - distances.mean()) ** 2
    first_df = len(sizes) - 1
    second_df = worth * len(values) - len(sizes)
    if not within.any():
        return 0.0 if between else 1.0
    f = (between / first_df) / (within @ within / second_df)
    return float(special.fdtrc(first_df, second_df, f))
