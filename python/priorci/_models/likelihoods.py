"""The likelihood of proportions or counts, as score intervals need it (docs/method/counts.md).

Each class gives the intervals' ends, and Rao's signed score statistic for any value of a target.
The core's one search finds the ends for both. Each holds only arrays, so a result can be pickled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.links import LINKS
from .._runtime import report_progress
from .glm import Glm

# A target has no finite estimate if its variance at the fit is so many times the smoothed fit's.
_DRIFTED = 1e4
# These are distances from the smoothed estimate, over the sum of the sizes of the target's weights.
_ACCEPTED = (12, 100, 1000)  # An infinite estimate is usually as good as reached at the first.
_INFINITE = 40  # An end that is further than this is taken as infinite.
_NEARLY_ZERO = 0.1  # Every rule accepts a statistic that is under this.
_HUGE_STATISTIC = 1e4  # The walk towards a null stops here, as the p-value is then negligible.
_MOST_MOVES = 10_000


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

    is_binomial: bool  # This field and the next four are those of `Glm`.
    basis: Array
    block_sizes: Indices
    events: Array
    sizes: Array
    weights_of_means: Array  # [row, cell]: each cell's mean on the link's scale, in terms of η.
    fitted: Array  # η by maximum likelihood.
    smoothed: Array  # η of the smoothed fit.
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
        results = np.empty((5, len(targets)))
        for k, (estimate, se, statistic, rho) in enumerate(zip(*smoothed, strict=True)):
            report_progress(f"finding the ends of interval {k + 1} of {len(targets)}")
            size = np.abs(targets[k]).sum()
            for side, rows in ((1, [1, 3]), (-1, [2, 4])):
                profile = _Profile(self, side * targets[k], se, k, kappas[k])
                start = profile.accepted_value(side * estimate, size)
                farthest = min(start, side * estimate) - _INFINITE * size
                fit = side * estimate, kappas[k] * se, side * statistic, rho
                ends = _core.fitted_lower_ends(
                    profile.statistic, start, farthest, fit, rules, k, critical_values[k]
                )
                results[rows, k] = side * np.array(ends)
            infinite_ends = [end for end in results[3:, k].tolist() if math.isinf(end)]
            has_no_estimate = profile.has_drifted and infinite_ends
            results[0, k] = sum(infinite_ends) if has_no_estimate else -profile.estimate
        return list(results)

    def statistics(self, targets: Array, smoothed: Smoothed, nulls: Array) -> Array:
        """Return the statistic for each null. The intervals are on their last axis."""
        z = np.empty(nulls.shape)
        for index in np.ndindex(nulls.shape):
            k = index[-1]
            z[index] = _Profile(self, targets[k], float(smoothed.se[k]), k).statistic(
                float(nulls[index])
            )
        return z


Likelihood = CellLikelihood | GlmLikelihood


class _Profile:
    """The fits with one target held. Each starts from the last, and is reached in safe steps."""

    def __init__(
        self, model: GlmLikelihood, weights: Array, smoothed_se: float, k: int, kappa: float = 1
    ) -> None:
        """Take target k's weights on the cells, and start from the fit that holds nothing."""
        dispersion = (
            model.dispersion[k] if isinstance(model.dispersion, np.ndarray) else model.dispersion
        )
        self._is_corrected = model.is_corrected
        self._kappa = kappa
        self._glm = glm = Glm(
            model.is_binomial, model.basis, model.block_sizes, model.events, model.sizes
        )
        self._target = model.weights_of_means @ weights
        self._root_dispersion = math.sqrt(dispersion)
        self._drifted_variance = _DRIFTED * smoothed_se**2 / dispersion
        self.estimate = float(self._target @ model.fitted)

        def covariance_at(predictor: Array) -> Array:
            return glm.solve(glm.weights(predictor), self._target[:, None])[:, 0]

        self._predictor = model.fitted
        self._covariance = covariance_at(model.fitted)
        self.has_drifted = bool(self._target @ self._covariance > self._drifted_variance)
        if self.has_drifted:
            self._predictor = model.smoothed
            self._covariance = covariance_at(model.smoothed)

    def accepted_value(self, smoothed: float, size: float) -> float:
        """Return a value of the target above which the lower end cannot lie.

        That is its estimate, unless the fit has drifted. A value nearer to the `smoothed` estimate
        is then quicker to search from. `size` is the sum of the sizes of the target's weights.
        """
        if not self.has_drifted:
            return self.estimate
        values = (smoothed + distance * size for distance in _ACCEPTED)
        return next((v for v in values if self._uncorrected(v) < _NEARLY_ZERO), self.estimate)

    def statistic(self, value: float) -> float:
        """Return the statistic that is tested for that value, over κ."""
        z = self._uncorrected(value)
        if self._is_corrected and self._target @ self._covariance < self._drifted_variance:
            skewness = self._glm.skewness(self._predictor, self._covariance)
            z = _core.corrected_for_skewness(z, skewness * self._root_dispersion)
        return z / self._kappa

    def _uncorrected(self, value: float) -> float:
        """Return the score statistic for "the target has that value", over √φ."""
        if not math.isfinite(value):
            return -value
        glm = self._glm
        for _ in range(_MOST_MOVES):
            distance = value - self._target @ self._predictor
            move = self._covariance * (distance / (self._target @ self._covariance))
            share = glm.safe_fraction(self._predictor, move)
            self._predictor, self._covariance, z = glm.fit(
                self._predictor + share * move, self._target
            )
            z /= self._root_dispersion
            if share == 1 or (abs(z) > _HUGE_STATISTIC and z * distance < 0):
                return z
        raise _core.ConvergenceError("the fit of the counts with a target held did not converge")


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
