"""Extremes over all γ.

A fitted curve finds the places, and the quadrature gives the values there.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _core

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
    return Extreme(*_core.lowest_coverage(rule))


def saving_curve(rule: _core.Rule) -> _core.Curve:
    """Return the curve over γ of 1 less the rule's scaled volume."""
    return _core.saving_curve(rule, _core.LARGEST_VOLUME_TOLERANCE, False, [])


def max_volume(rule: _core.Rule, saving: _core.Curve) -> Extreme:
    """Return the rule's greatest scaled volume, given its `saving_curve`."""
    return Extreme(*_core.largest_volume(rule, saving))


def range_above(saving: _core.Curve, volume: float) -> tuple[float, float] | None:
    """Return the first and last γ with a scaled volume above that, or None."""
    gamma = np.linspace(0, np.sqrt(saving.edges[-1]), _CROSSING_GRID) ** 2
    above = gamma[1 - saving.values(gamma) > volume]
    if not above.size:
        return None
    return float(above[0]), float(above[-1] if volume > 1 else np.inf)
