"""What a report reads of an analysis's rules: their gain and their cost."""

from __future__ import annotations

from typing import NamedTuple

from .._checks import Array


class WidthPrice(NamedTuple):
    """The squared expected width, over the standard intervals'."""

    at_zero: float  # if the belief is right; NaN if each row of a batch has its own
    worst: float
    worst_gamma: float
    costly: tuple[float, float] | None = None  # the γ at which a cap is over half used
    far: float = 1.0  # when the data refute the belief


class PowerPrice(NamedTuple):
    """A figure for the power, if the belief is right and at the worst γ."""

    at_zero: float
    worst: float


class PriceCurve(NamedTuple):
    """One rule's squared width and power, against γ, for a plot."""

    gamma: Array
    squared_width: Array
    power: Array | None  # at γ and at −γ, against a positive effect; None for the cube
