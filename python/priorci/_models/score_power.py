"""The score test's own power, as the effect at which Wald's test would have the same.

See docs/method/counts.md, "Plans". The counts move from their expected values along the line that
best predicts the estimate, until the score statistic reaches its critical value.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array
from .._design.links import Link
from .likelihoods import CellLikelihood, Smoothed

_FARTHEST = 12.0  # standard errors, beyond which a power is 0 or 1
_BISECTIONS = 34
_LEAST_COUNT = 1e-9


class ScorePower(NamedTuple):
    """A plan's comparisons of proportions or rates. The arrays are by cell."""

    link: Link
    targets: Array  # [interval, cell]
    means: Array  # as they are expected
    sizes: Array  # the trials or the exposure

    def effects(self, differences: Array, errors: Array, critical_values: Sequence[float]) -> Array:
        """Return the effects in standard errors. `errors` are Wald's, at the expected means."""
        found = np.empty(differences.shape)
        known: dict[tuple[bytes, ...], float] = {}
        for place in np.ndindex(differences.shape):
            k = place[-1]
            used = self.targets[k] != 0
            figures = np.array([differences[place], errors[k].round(14), critical_values[k]])
            parts = figures, self.targets[k][used], self.means[used], self.sizes[used]
            if (key := tuple(part.tobytes() for part in parts)) not in known:
                known[key] = self._effect(self.targets[k][used], used, *figures.tolist())
            found[place] = known[key]
        return found

    def _true_means(self, weights: Array, means: Array, difference: float) -> Array:
        """Return the reference arm's means, and the other's at that difference from them."""
        link = self.link
        values = link.of(means)
        values = values + (weights > 0) * (difference - weights @ values) / weights.clip(0).sum()
        with np.errstate(over="ignore"):
            true = link.inverse(values)
        if not ((true > 0) & (true < (1 if link.is_binomial else np.inf))).all():
            wrong = true[weights > 0][0]
            raise ValueError(
                f"`expected` is the reference arm's {link.mean}, and a difference of "
                f"{difference:g} on {link.scale} would make the other's {wrong:.3g}, which is "
                "impossible: give a smaller one, or one of the other sign"
            )
        return true

    def _effect(
        self, weights: Array, used: NDArray[np.bool_], difference: float, error: float, d: float
    ) -> float:
        """Return one target's effect."""
        link, sizes = self.link, self.sizes[used]
        if np.isnan(difference):
            return difference
        means = self._true_means(weights, self.means[used], difference)
        # The dispersion, and whatever the design adds to the cells' own variance.
        inflation = error**2 / (weights**2 @ (link.variance(self.means[used]) / sizes))
        side = -1.0 if difference < 0 else 1.0
        variances = sizes * link.outcome_variance(means)
        slopes = side * weights * np.sqrt(link.variance(means) / (sizes * variances))
        se = np.sqrt(slopes**2 @ variances)
        skewness = (slopes**3 * variances) @ (1 - 2 * means * link.is_binomial) / se**3
        step = np.sqrt(inflation) * slopes * variances / se
        smoothed = Smoothed(*np.full((4, 1), se * np.sqrt(inflation)))
        distance = 0.0
        for size in _FARTHEST / 2.0 ** np.arange(1, _BISECTIONS):
            most = sizes - _LEAST_COUNT if link.is_binomial else np.inf
            events = (sizes * means + distance * step).clip(_LEAST_COUNT, most)
            likelihood = CellLikelihood(link.name, events, sizes, inflation)
            z = likelihood.statistics(side * weights[None], smoothed, np.zeros(1))[0]
            distance += size if z < d else -size
        return side * (d - _core.corrected_for_skewness(distance, skewness * np.sqrt(inflation)))
