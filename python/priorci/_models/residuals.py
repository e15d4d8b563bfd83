"""Standardised residuals of least squares, for checking the assumptions and for plotting."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.layout import Layout
from .experiment import Means, PlainMeans
from .observed import ADJUSTING_ROUNDINGS, is_rounding

MOST_RUNS = 5000  # So many show any spread that matters, and cost little beside a large table.
_LARGEST_WHOLE_UNIT = 100  # Blocks of up to so many runs are sampled whole, to keep their df.
_FITTED_EXACTLY = 1e-8  # A run with less than this of its variance left has no residual to show.
# Steps of this share of the table spread evenly over it, and fall in with no period of its rows.
_GOLDEN = (math.sqrt(5) - 1) / 2


class Residuals(NamedTuple):
    """The residuals of some of an experiment's runs."""

    runs: Indices  # Their positions in the layout.
    fitted: Array
    values: Array  # Each over √(1 − leverage), so that it has the variance of its run's error.
    variance_left: float  # The mean of 1 − leverage.

    def for_plot(self) -> tuple[Array, Array]:
        """Return the fitted values, and the residuals scaled to a mean square of 1."""
        return self.fitted, self.values * (math.sqrt(len(self.values)) / _core.norm(self.values))


def least_squares_residuals(layout: Layout, responses: Array) -> Residuals | None:
    """Return the residuals of at most `MOST_RUNS` runs, with any random terms as fixed blocks.

    The result is None if no residual is left, or if the units are too many to fit as blocks.
    """
    layout = layout.with_fixed_units()
    runs = sampled_runs(layout)
    sample = layout.subset(runs)
    responses = responses[runs]
    means: Means
    if sample.has_plain_means:
        means = PlainMeans(sample)
    else:
        from .adjusting import AdjustedMeans  # This loads SciPy.

        try:
            means = AdjustedMeans(sample)
        except ValueError:
            return None
    residuals = means.fit(responses)[1]
    left = 1 - means.leverages()
    kept = left > _FITTED_EXACTLY
    if not kept.any() or is_rounding(residuals[kept], responses, ADJUSTING_ROUNDINGS):
        return None
    values = sample.whitened(residuals)[kept] / np.sqrt(left[kept])
    return Residuals(runs[kept], (responses - residuals)[kept], values, float(left[kept].mean()))


def sampled_runs(layout: Layout) -> Indices:
    """Return the positions of all the runs, or of an even sample if there are over `MOST_RUNS`."""
    count = len(layout.cells)
    if count <= MOST_RUNS:
        return np.arange(count)
    finest = max(layout.terms, key=lambda term: term.count, default=None)
    if finest is None or count > _LARGEST_WHOLE_UNIT * finest.count:
        return _spread_over(count, MOST_RUNS)
    is_chosen = np.zeros(finest.count, bool)
    is_chosen[_spread_over(finest.count, MOST_RUNS * finest.count // count)] = True
    return np.flatnonzero(is_chosen[finest.codes])[:MOST_RUNS]


def _spread_over(count: int, wanted: int) -> Indices:
    """Return up to `wanted` different positions, spread evenly from 0 to `count` − 1."""
    return np.unique((np.arange(wanted) * _GOLDEN % 1 * count).astype(np.intp))
