"""Simultaneous intervals for the cell means of a two-level factorial experiment."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _description, _interruptible
from .._checks import Array
from .._description import Description
from .._intervals import Intervals
from .._optimize.arguments import Lam
from .._problem import MOST_FACTORS, Problem, checked_confidence
from .._rule import Rule
from . import common


def cell_means(
    data: Any,
    response: str | Sequence[str],
    factors: Sequence[str],
    *,
    confidence: float = 0.95,
    sigma: float | None = None,
    df: float | None = None,
    prior: str | Sequence[str] | None = None,
    block: str | None = None,
    lam: Lam = None,
    max_loss: float | None = None,
    rule: Rule | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Intervals:
    """Simultaneous intervals for the cell means, using the belief that one effect is zero.

    They keep their coverage whether or not the belief is true. Choose `prior`, `lam` and
    `max_loss` before seeing the data: choosing afterwards voids the coverage.

    Parameters
    ----------
    data
        A path or an open file (delimited text, aligned text or a workbook), a mapping of columns,
        or a pandas, Polars or PyArrow data frame.
    response
        The response's column, or several columns that hold replicates side by side. A missing
        response is dropped with a warning.
    factors
        From 2 to 5 columns, each with two levels.
    confidence
        From 0.5 to 0.9999.
    sigma, df
        An estimate of σ from outside the data, and its degrees of freedom (infinite by default).
    prior
        The effect believed to be zero, as "A:B" or ["A", "B"]. By default the highest interaction.
    block
        A column of complete blocks.
    lam, max_loss
        As for `optimize`, which runs once for each design.
    rule
        A rule made beforehand for this design.
    sheet
        A workbook's sheet, by name or by number from 1. Needed only if several have the columns.
    decimal
        "." or ",". Needed only if the numbers could be read either way.
    encoding
        A text file's encoding. Needed only for an unusual code page.
    """
    from .._input import experiment, sources
    from .._input.names import column_names, effect_positions

    confidence = checked_confidence(confidence)
    outside = common.outside_sigma(sigma, df)
    responses, names = column_names(response, "response"), column_names(factors, "factors")
    if not 2 <= len(names) <= MOST_FACTORS:
        raise ValueError(f"factors must name from 2 to {MOST_FACTORS} columns, not {len(names)}")
    if isinstance(rule, (str, os.PathLike)):
        raise TypeError("rule must be a priorci.Rule: open a saved one with Rule.load")
    wanted = [*responses, *names, *([] if block is None else column_names([block], "block"))]
    table = sources.read(data, wanted, sheet=sheet, encoding=encoding)
    runs = experiment.from_table(table, len(responses), len(names), decimal)

    groups = tuple(runs.values[runs.cells == cell] for cell in range(len(runs.labels)))
    means, residuals = _group_means(runs.values, runs.cells)
    residual_df = len(residuals) - len(means)
    if runs.blocks is not None:
        block_means, residuals = _group_means(residuals, runs.blocks)
        residual_df -= len(block_means) - 1
    if outside is None:
        if residual_df == 0:
            raise ValueError(
                "there is one run in each cell, so sigma cannot be estimated: replicate the "
                f"experiment, or {common.OUTSIDE_SIGMA}"
            )
        flat = "there is no variation within cells"
        flat += "" if runs.blocks is None else " once the blocks are allowed for"
        size = float(np.abs(runs.values).max())
        outside = common.residual_sigma(residuals, residual_df, size, flat), residual_df

    problem = Problem.cell_means(
        [len(group) for group in groups],
        effect=effect_positions(prior, runs.factors),
        df=outside[1],
        confidence=confidence,
    )
    description = Description(
        factors=runs.factors,
        labels=runs.labels,
        belief=_description.effect_belief(problem, runs.factors),
        response=runs.response,
        block=runs.block,
        observations=groups,
        backend=table.backend,
    )
    chosen = common.choose_rule(problem, lam, max_loss, rule)
    return Intervals._compute(chosen, means, outside[0], description)


def _group_means(values: Array, groups: Any) -> tuple[Array, Array]:
    """Means and residuals, whatever the rows' order and however large the offset."""
    order = _interruptible.call(lambda: np.lexsort((values, groups)), is_long=len(values) > 100_000)
    counts = np.bincount(groups)
    starts = np.cumsum(counts) - counts
    middles = values[order[starts + counts // 2]]
    deviations = values - middles[groups]
    totals = [common.exact_sum(own) for own in np.split(deviations[order], starts[1:])]
    shifts = np.array(totals) / counts
    return middles + shifts, deviations - shifts[groups]
