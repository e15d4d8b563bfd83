"""The likelihood of proportions or counts, as score intervals need it (docs/method/counts.md).

Each class gives the intervals' ends, and Rao's signed score statistic for any value of a target.
The core's one search finds the ends for both. Each holds only arrays, so a result can be pickled.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.links import LINKS
from .._phrases import counted
from .._runtime import report_progress

# Weights as [target, cell]; or else the cells that each target needs, and its weights on those.
Weights = Array | tuple[Indices, Array]


class Smoothed(NamedTuple):
    """What the smoothed fit gives each interval. The core takes these in this order."""

    estimate: Array
    se: Array
    statistic: Array
    rho: Array


@dataclass(frozen=True, eq=False)
class CellLikelihood:
    """A model of cells alone, for one experiment or a batch. The cells are on the last axis."""

    link: str
    events: Array
    sizes: Array
    dispersion: float | Array  # one, or each interval's design effect
    is_corrected: bool = True  # for skewness, as all but some stored results are

    def intervals(
        self,
        targets: Weights,
        smoothed: Smoothed,
        rules: _core.Rules,
        critical_values: Array,
        kappas: Array,
        places: Array | None = None,
    ) -> list[Array]:
        """Return the estimates, the new lower and upper ends, and then the standard ones."""
        return _core.cell_score_intervals(
            *self._counts(targets), smoothed, rules, critical_values, kappas, places
        )

    def statistics(self, targets: Weights, smoothed: Smoothed, nulls: Array) -> Array:
        """Return the statistic for each null. Their last axes must be shaped as the intervals."""
        return _core.cell_score_statistics(*self._counts(targets), smoothed.se, nulls)

    def _counts(self, targets: Weights) -> tuple[_core.Link, Any, Array, Array, Array, bool]:
        terms = targets if isinstance(targets, tuple) else (None, targets)
        dispersions = np.full(len(terms[1]), self.dispersion)
        link = LINKS[self.link].native
        return link, terms, self.events, self.sizes, dispersions, self.is_corrected


@dataclass(frozen=True, eq=False)
class GlmLikelihood:
    """A model with blocks or covariates, for one experiment. Its methods are `CellLikelihood`'s."""

    is_binomial: bool
    # The design, as csrc/score/information.hpp describes it.
    group_starts: Indices
    row_starts: Indices
    entry_columns: Indices
    entries: Array
    events: Array
    sizes: Array
    means: Array  # [cell, coefficient]: each cell's mean on the link's scale
    fitted: Array  # the coefficients by maximum likelihood
    smoothed: Array  # those of the smoothed fit
    dispersion: float | Array
    is_corrected: bool = True

    def intervals(
        self,
        targets: Array,
        smoothed: Smoothed,
        rules: _core.Rules,
        critical_values: Array,
        kappas: Array,
        places: None = None,
    ) -> list[Array]:
        """Return the estimates, the new lower and upper ends, and then the standard ones."""
        report_progress(f"finding the ends of {counted(len(targets), 'interval')}")
        sizes = np.abs(targets).sum(axis=1)
        return _core.adjusted_score_intervals(
            self._question(targets), smoothed, rules, critical_values, kappas, sizes
        )

    def statistics(self, targets: Array, smoothed: Smoothed, nulls: Array) -> Array:
        """Return the statistic for each null. The intervals are on their last axis."""
        report_progress("finding the p-values")
        return _core.adjusted_score_statistics(self._question(targets), smoothed.se, nulls)

    def _question(self, targets: Array) -> tuple[Any, ...]:
        """Return the regression and those targets, as the core takes them."""
        columns = len(self.fitted) - len(self.group_starts) + 1
        design = self.group_starts, self.row_starts, self.entry_columns, self.entries, columns
        counts = design, self.is_binomial, self.events, self.sizes
        dispersions = np.full(len(targets), self.dispersion)
        return (
            counts,
            self.fitted,
            self.smoothed,
            targets @ self.means,
            dispersions,
            self.is_corrected,
        )


Likelihood = CellLikelihood | GlmLikelihood


def likelihood_record(likelihood: Likelihood, as_lists: bool) -> dict[str, Any]:
    """Return its fields for a pickle. As lists, any version of NumPy can open them."""
    return {
        name: value.tolist() if as_lists and isinstance(value, np.ndarray) else value
        for name, value in vars(likelihood).items()
    }


def restored_likelihood(record: dict[str, Any]) -> Likelihood:
    """Return the likelihood whose record that is."""
    kind: Any = CellLikelihood if "link" in record else GlmLikelihood
    fields = {
        name: np.array(value) if isinstance(value, list) else value
        for name, value in record.items()
    }
    likelihood: Likelihood = kind(**fields)
    return likelihood
