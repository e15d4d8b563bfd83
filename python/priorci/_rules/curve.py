"""Searching all γ: an even, smooth function of γ as adaptive Chebyshev panels."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array

_POINTS = 21
_NODES = np.cos(np.pi * (np.arange(_POINTS)[::-1] + 0.5) / _POINTS)
_FINE = -np.cos(np.linspace(0, np.pi, 8 * _POINTS))
_MOST_PANELS = 2000


class Extreme(NamedTuple):
    """A minimum or maximum over all γ, and a γ ≥ 0 at which it is reached."""

    value: float
    gamma: float


def _chebyshev(z: Array) -> Array:
    angles = np.arccos(np.clip(z, -1, 1))
    return np.cos(angles[..., None] * np.arange(_POINTS), dtype=np.float64)


@functools.cache
def _matrices() -> tuple[Array, Array]:
    """From a panel's values to its coefficients, and to its values on the fine grid."""
    fit = _chebyshev(_NODES).T * (2 / _POINTS)
    fit[0] /= 2
    return fit, np.einsum("fk,kn->fn", _chebyshev(_FINE), fit)


def first_edges(reach: float) -> Array:
    """Panel edges that widen with γ, as features do."""
    edges = [0.0]
    while edges[-1] < reach:
        edges.append(edges[-1] + max(4.0, 0.6 * edges[-1]))
    return np.array(edges)


@dataclass(frozen=True)
class Curve:
    """Column 0 of `values` is the function. Any other columns share its panels."""

    edges: Array
    values: Array  # [panel, node, column]

    @classmethod
    def fit(cls, function: Callable[[Array], Array], edges: Array, tolerance: float) -> Curve:
        """Halve each panel until its last Chebyshev coefficients are under the tolerance."""
        low, high = edges[:-1], edges[1:]
        starts, parts = [], []
        while low.size:
            gamma = low[:, None] + (high - low)[:, None] * (1 + _NODES) / 2
            values = function(gamma.ravel()).reshape(len(low), _POINTS, -1)
            last = np.einsum("kn,pn->pk", _matrices()[0][-3:], values[..., 0])
            size = np.maximum(1, np.abs(values[..., 0]).max(axis=1))
            done = np.abs(last).max(axis=1) <= tolerance * size
            starts.append(low[done])
            parts.append(values[done])
            low, high = low[~done], high[~done]
            middle = (low + high) / 2
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
            if len(low) > _MOST_PANELS or len(parts) > 25:
                raise _core.ConvergenceError("the curve is too rough to search over all gamma")
        start = np.concatenate(starts)
        order = np.argsort(start)
        return cls(np.append(start[order], edges[-1]), np.concatenate(parts)[order])

    def __call__(self, gamma: Array, columns: slice = slice(None)) -> Array:
        panel = np.clip(np.searchsorted(self.edges, gamma) - 1, 0, len(self.edges) - 2)
        low, high = self.edges[panel], self.edges[panel + 1]
        basis = _chebyshev((2 * gamma - low - high) / (high - low))
        weights = np.einsum("gk,kn->gn", basis, _matrices()[0])
        result: Array = np.einsum("gn,gnc->gc", weights, self.values[..., columns][panel])
        return result

    def nodes(self) -> Array:
        return self._grid(_NODES).ravel()

    def minima(self) -> tuple[Array, Array]:
        """The γ of every local minimum, γ = 0 included if it is one, and the values there."""
        gamma = np.append(self._grid(_FINE)[:, :-1], self.edges[-1])
        fine = np.einsum("fn,pn->pf", _matrices()[1], self.values[..., 0])
        values = np.append(fine[:, :-1], fine[-1, -1])
        padded = np.concatenate([[np.inf], values, [np.inf]])
        found = np.flatnonzero((values < padded[:-2]) & (values <= padded[2:]))
        low, high = gamma[np.maximum(found - 1, 0)], gamma[np.minimum(found + 1, len(gamma) - 1)]
        rows = np.arange(len(found))
        for _ in range(3):  # each pass narrows the bracket eightfold
            trial = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, 17)
            seen = self(trial.ravel(), slice(1)).reshape(trial.shape)
            best = seen.argmin(axis=1)
            low, high = trial[rows, np.maximum(best - 1, 0)], trial[rows, np.minimum(best + 1, 16)]
        return trial[rows, best], seen[rows, best]

    def _grid(self, z: Array) -> Array:
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * (1 + z) / 2


def _lowest(function: Callable[[Array], Array], reach: float, tolerance: float) -> Extreme:
    gamma, values = Curve.fit(function, first_edges(reach), tolerance).minima()
    gamma = gamma[values <= values.min() + 10 * tolerance][:32]
    values = function(gamma)
    return Extreme(float(values.min()), float(gamma[values.argmin()]))


def min_coverage(rule: _core.Rule) -> Extreme:
    reach = _core.coverage_reach(rule, 4e-9)
    return _lowest(lambda gamma: _core.coverage(rule, gamma, 4e-9), reach, 4e-9)


def max_volume(rule: _core.Rule) -> Extreme:
    least = _lowest(lambda gamma: -_core.scaled_volume(rule, gamma), _core.volume_reach(rule), 1e-8)
    return Extreme(-least.value, least.gamma)
