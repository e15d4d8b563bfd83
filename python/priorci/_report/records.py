"""All that a report may know. Rules and intervals fill these in, and are not named here."""

from __future__ import annotations

from dataclasses import dataclass

from .._checks import Array
from .._description import Description


@dataclass(frozen=True, kw_only=True)
class Level:
    confidence: float
    df: float
    critical_value: float  # of the standard intervals


@dataclass(frozen=True, kw_only=True)
class TradeOff:
    """What the belief gains and risks on average, as sample-size ratios, and the tuning."""

    at_zero: float  # NaN if each row of a batch has its own
    worst: float
    worst_gamma: float
    is_standard: bool
    lam: float | None
    max_loss: float | None  # of capped rules
    costly: tuple[float, float] | None  # for those, the γ with over half the worst cost
    r: float | None  # if there is one rule


@dataclass(frozen=True, kw_only=True)
class Family:
    """What holds for all of a result's intervals. Its trade-off is against the standard ones."""

    level: Level
    simultaneous: bool
    trade_off: TradeOff
    far_ratio: float = 1.0  # the sample-size ratio when the data refute the belief


@dataclass(frozen=True, kw_only=True)
class RuleFacts:
    design: str
    level: Level
    trade_off: TradeOff
    loadings: Array
    scales: Array
    knots: Array
    b: Array  # at the knots
    s: Array
    min_coverage: float
    caveat: str | None  # why the rule is not quite the one that was asked for


@dataclass(frozen=True, kw_only=True)
class RuleCurves:
    x: Array
    b: Array
    s: Array
    gamma: Array
    coverage: Array
    ratio: Array


@dataclass(frozen=True, kw_only=True)
class IntervalFacts:
    """What holds for a whole batch."""

    about: Description
    shape: tuple[int, ...]
    family: Family
    has_own_rules: bool  # one for each interval
    shortfall: float | None  # the least coverage, if that is under the confidence


@dataclass(frozen=True, kw_only=True)
class IntervalNumbers:
    """The arrays have the facts' shape. Those of a whole experiment lack its last axis."""

    estimate: Array
    low: Array
    high: Array
    standard_low: Array
    standard_high: Array
    sigma: Array
    sample_size_ratio: Array
    statistic: Array  # of each interval if they have their own rules
    se: Array | None = None  # these two only then
    rho: Array | None = None
