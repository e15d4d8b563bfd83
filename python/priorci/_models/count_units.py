"""The sandwich for proportions and counts: random units, or each cell's own dispersion.

The fit ignores the units, so its estimates are averages over the population. See
docs/method/counts.md.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from .._checks import Array
from .._design.links import Link
from .basis import Stratum
from .count_fits import CountFit, sizes_of
from .experiment import Experiment
from .own_variances import adjustment_from, reduced, removed_parts, whitening_of
from .question import Adjustment, Question
from .sandwich import Sandwich, Scatter
from .units import unit_term
from .variance_check import AMPLE_DF, objects_to_pooling

LEAST_STRATUM_DF = 2
_UNEVEN = 3  # One dispersion cannot serve rows whose sizes differ by more than this factor.
_NO_RESIDUAL = 1e-7  # A smaller Pearson residual is only the fit's tolerance.


def units_of(experiment: Experiment, link: Link, means: Array) -> Sandwich:
    """Return the units, with each run whitened at its proportion or rate in `means`."""
    layout = experiment.layout
    weighted = dataclasses.replace(layout, weights=sizes_of(layout) / link.variance(means))
    experiment = Experiment(experiment.design, weighted)
    return Sandwich(experiment, experiment.means, unit_term(layout, False), [], LEAST_STRATUM_DF)


def require_enough_units(sandwich: Sandwich) -> None:
    if sandwich.dfs.min() < LEAST_STRATUM_DF:
        layout = sandwich.layout
        cell = layout.cell_name(
            int(layout.cells[(sandwich.strata == sandwich.dfs.argmin()).argmax()])
        )
        raise ValueError(
            f"the independent units that hold the cell {cell} leave {sandwich.dfs.min():.2g} df, "
            f"but with `random`, proportions and counts need {LEAST_STRATUM_DF}. Add units, or fit "
            "a mixed model in R, such as by glmer, and give it to priorci's R package"
        )


class CountUnits:
    """One experiment's units and residuals."""

    def __init__(self, experiment: Experiment, link: Link, events: Array, fit: CountFit) -> None:
        """Whiten the real fit's residuals by the smoothed fit's standard deviations."""
        layout = experiment.layout
        self._sizes = sizes_of(layout)
        self._sds = np.sqrt(self._sizes * link.outcome_variance(fit.smoothed_runs))
        self.sandwich = units_of(experiment, link, fit.smoothed_runs)
        residuals = (events - self._sizes * fit.fitted) / self._sds
        varies = np.bincount(layout.cells, np.abs(residuals) > _NO_RESIDUAL) > 0
        residuals = residuals[None] * varies[layout.cells]
        self._scatter = Scatter(residuals, residuals**2, ~varies[layout.cells])

    def need_own_dispersions(self) -> bool:
        """Return whether every cell can have its own dispersion, and there is a reason to."""
        sandwich = self.sandwich
        if sandwich.dfs.min() < LEAST_STRATUM_DF:
            return False
        least = np.full(len(sandwich.dfs), np.inf)
        np.minimum.at(least, sandwich.strata, self._sizes)
        return bool(
            sandwich.dfs.min() >= AMPLE_DF
            or (self._sizes > _UNEVEN * least[sandwich.strata]).any()
            or objects_to_pooling(sandwich, self._scatter)[0]
        )

    def strata(self, rows: Array, least: float) -> list[Stratum]:
        """Return the parts of the contrasts' covariance, whose trace is `least` for φ = 1."""
        strata = self.sandwich.strata_of(rows, self._scatter)
        total = sum(float((each.root**2).sum()) for each in strata)
        factor = max(least / total, 1) ** 0.5 if self.sandwich.term is None else 1
        return [each._replace(root=factor * each.root) for each in strata]

    def adjustment(self, model: Question) -> Adjustment:
        """Return each target's error, df and ρ. `model` has the errors for a dispersion of 1."""
        sandwich = self.sandwich
        floors = model.reduction.standard_errors**2
        if sandwich.term is not None:  # Units that all agree must not give an interval of no width.
            moves = [
                np.abs(each.weights / self._sds[each.runs, None]).max(axis=(0, 1))
                for each in sandwich.alike(model.targets)
            ]
            floors = 2 * np.max(moves, axis=0) ** 2
        parts = sandwich.parts(model.targets, removed_parts(model), self._scatter)
        own = reduced(model, parts, floors=floors)
        return adjustment_from(model, own, whitening_of(model, sandwich, self._scatter, None))
