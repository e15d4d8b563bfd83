"""Simultaneous intervals for the cell means of a two-level factorial experiment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._choice.settings import Settings
from .._models import noise
from .._optimize.goals import Lam
from .._results.intervals import Intervals
from .._rules.designs import MOST_FACTORS
from .._rules.rule import Rule
from . import pipeline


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
    from .._input.wanted import Wanted
    from .._models import factorial

    settings, outside = Settings.checked(confidence, lam, max_loss, rule), noise.outside(sigma, df)
    responses, names = column_names(response, "response"), column_names(factors, "factors")
    if not 2 <= len(names) <= MOST_FACTORS:
        raise ValueError(f"factors must name from 2 to {MOST_FACTORS} columns, not {len(names)}")
    wanted = Wanted(responses, names, [] if block is None else column_names([block], "block"))
    runs = experiment.from_table(
        sources.read(data, wanted, sheet=sheet, encoding=encoding), decimal
    )
    effect = effect_positions(prior, runs.factors) or tuple(range(len(names)))
    return pipeline.intervals(factorial.cell_means(runs, effect, outside), settings)
