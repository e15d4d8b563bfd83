"""Intervals for proportions and counts, with the score statistic in the place of T.

The smoothed fit chooses the rules, as any estimates would. The ends are then the values of each
target at which its score statistic meets the rule's edge (docs/method/counts.md).
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from .. import _core
from .._checks import Array
from .._models.likelihoods import Likelihood, Smoothed, likelihood_record, restored_likelihood
from .._storage.formats import Record
from .arrays import OPTIONAL, Arrays, midpoint_or_half_width

_STANDARD_ENDS = {"low": "standard_low", "high": "standard_high"}
_STORED = (
    "estimate",
    "low",
    "high",
    "standard_low",
    "standard_high",
    "smoothed",
    "se",
    "statistic",
    "rho",
    "sigma",
)


class ScoreArrays(Arrays):
    """A result's arrays, with the likelihood that gives its statistic for any null.

    The estimates are the maximum-likelihood ones. "smoothed", "se", "rho" and "statistic" are the
    smoothed fit's.
    """

    __slots__ = ("_last", "likelihood", "targets")

    def __init__(self, arrays: dict[str, Array], likelihood: Likelihood, targets: Any) -> None:
        super().__init__(functools.partial(midpoint_or_half_width, arrays))
        self.update(arrays)
        self.likelihood = likelihood
        self.targets = targets  # as the likelihood takes them
        self._last: list[Any] = [None]  # A report asks for the new and the standard p-values.

    @classmethod
    def found(
        cls,
        smoothed: Smoothed,
        sigma: Array,
        likelihood: Likelihood,
        targets: Any,
        rules: _core.Rules,
        critical_values: Sequence[float],
        kappas: Array,
        places: Any,
    ) -> ScoreArrays:
        """Return the intervals that those rules give, and the standard ones."""
        values = np.array(critical_values)
        ends = likelihood.intervals(targets, smoothed, rules, values, kappas, places)
        arrays = dict(zip(_STORED, [*ends, *smoothed, sigma], strict=True))
        return cls(arrays | ({} if places is None else {"place": places}), likelihood, targets)

    @property
    def _names(self) -> tuple[str, ...]:
        return _STORED + tuple(name for name in OPTIONAL if name in self)

    def stored(self) -> Record:
        is_batch = self["low"].ndim > 1
        return {
            "arrays": {
                name: self[name] if is_batch else self[name].tolist() for name in self._names
            },
            "likelihood": likelihood_record(self.likelihood, as_lists=not is_batch),
            "targets": self.targets if isinstance(self.targets, tuple) else self.targets.tolist(),
        }

    def standard(self, critical_values: Array) -> ScoreArrays:
        """Return the same, with the standard ends in the place of the new ones."""
        arrays = {name: self[_STANDARD_ENDS.get(name, name)] for name in self._names}
        other = ScoreArrays(arrays, self.likelihood, self.targets)
        other._last = self._last
        return other

    def statistics(self, null: Array) -> Sequence[Array]:
        """Return the score statistic for each null, the belief's statistic there, and ρ."""
        key = (null.shape, null.item()) if null.size == 1 else None
        last = self._last[0]
        if key and last and last[0] == key:
            return cast("Sequence[Array]", last[1])
        smoothed = Smoothed(*self.several("smoothed", "se", "statistic", "rho"))
        shape = np.broadcast_shapes(null.shape, smoothed.se.shape)
        # The likelihood takes whole sets of intervals, so any axis that the nulls stretch goes
        # first.
        sizes = (1,) * (len(shape) - smoothed.se.ndim) + smoothed.se.shape
        order = np.argsort([size > 1 for size in sizes], kind="stable")
        nulls = np.broadcast_to(null, shape).transpose(order)
        z = self.likelihood.statistics(
            self.targets, smoothed, nulls.reshape(-1 if nulls.size else 0, *smoothed.se.shape)
        )
        z = z.reshape(nulls.shape).transpose(np.argsort(order))
        with np.errstate(invalid="ignore"):  # An infinite statistic needs no x.
            excess = (z - (smoothed.estimate - null) / smoothed.se) / self.get("kappa", 1.0)
            x = smoothed.statistic + smoothed.rho * excess
        scaling = [self["kappa"], self["df"]] if "kappa" in self else []
        found = np.broadcast_arrays(z, np.where(np.isinf(z), 0, x), smoothed.rho, *scaling)
        self._last[0] = key, found
        return found


def restored_arrays(record: Record) -> Arrays:
    """Return the arrays of either kind, from what their `stored` gave."""
    arrays = {name: np.asarray(values, float) for name, values in record["arrays"].items()}
    if "likelihood" not in record:
        return Arrays.of(arrays)
    likelihood = restored_likelihood(record["likelihood"])
    targets = record["targets"]
    return ScoreArrays(
        arrays, likelihood, targets if isinstance(targets, tuple) else np.array(targets)
    )
