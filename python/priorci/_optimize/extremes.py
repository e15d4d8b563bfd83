"""Extremes over all γ.

A fitted curve finds the places, and the quadrature gives the values there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._checks import Array

_COVERAGE_TOLERANCE = 4e-9
_VOLUME_TOLERANCE = 1e-8
_RIVAL = 10  # a minimum within this many tolerances of the least might be the least
_MOST_RIVALS = 32  # more than this are noise on a flat curve
_CROSSING_GRID = 4001  # points, so that a crossing is right to the two digits that are shown


class Extreme(NamedTuple):
    """A minimum or maximum over all γ.

    Attributes
    ----------
    value
        The extreme value.
    gamma
        A γ ≥ 0 at which it is reached.

    Examples
    --------
    >>> value, gamma = priorci.Rule.naive(priorci.Problem.cell_means(2)).min_coverage()
    >>> round(value, 4), round(gamma, 2)
    (0.9077, 1.45)
    """

    value: float
    gamma: float


def lowest_coverage(rule: _core.Rule) -> Extreme:
    """Return the rule's least coverage, and a γ at which it has that."""
    tolerance = _COVERAGE_TOLERANCE
    curve = _core.excess_curve(rule, tolerance, False, [])
    return _lowest(curve, lambda gamma: _core.coverage(rule, gamma, tolerance), tolerance)


def saving_curve(rule: _core.Rule) -> _core.Curve:
    """Return the curve over γ of 1 less the rule's scaled volume."""
    return _core.saving_curve(rule, _VOLUME_TOLERANCE, False, [])


def max_volume(rule: _core.Rule, saving: _core.Curve) -> Extreme:
    """Return the rule's greatest scaled volume, given its `saving_curve`."""
    least = _lowest(saving, lambda gamma: -_core.scaled_volume(rule, gamma), _VOLUME_TOLERANCE)
    return Extreme(-least.value, least.gamma)


def range_above(saving: _core.Curve, volume: float) -> tuple[float, float] | None:
    """Return the first and last γ at which the scaled volume is above that, or None if
    it never is.
    """
    gamma = np.linspace(0, np.sqrt(saving.edges[-1]), _CROSSING_GRID) ** 2
    above = gamma[1 - saving.values(gamma) > volume]
    if not above.size:
        return None
    return float(above[0]), float(above[-1] if volume > 1 else np.inf)


def _lowest(curve: _core.Curve, function: Callable[[Array], Array], tolerance: float) -> Extreme:
    """Return the least value of `function`, which is evaluated at the lowest minima of its fitted
    curve.
    """
    gamma, values = curve.minima()
    order = np.argsort(values, kind="stable")[:_MOST_RIVALS]
    gamma = gamma[np.sort(order[values[order] <= values.min() + _RIVAL * tolerance])]
    values = function(gamma)
    return Extreme(float(values.min()), float(gamma[values.argmin()]))
