"""All that a report may know. Rules, plans and intervals fill these in, and are not named here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .._checks import Array
from .._question.captions import Captions
from .._question.description import Description
from .._question.question import Simultaneous

USUAL_POWER = 0.8  # at which reports state the cost in power


@dataclass(frozen=True, kw_only=True)
class Level:
    confidence: float
    df: float
    critical_value: float | None  # of the standard intervals, unless it differs between families


@dataclass(frozen=True, kw_only=True)
class WidthPrice:
    """The runs needed for the same expected width, over those that the standard intervals need."""

    at_zero: float  # if the belief is right; NaN if each row of a batch has its own
    worst: float
    worst_gamma: float
    costly: tuple[float, float] | None = None  # the γ at which a cap is over half used
    far: float = 1.0  # when the data refute the belief


@dataclass(frozen=True, kw_only=True)
class PowerPrice:
    """The same for the usual power."""

    at_zero: float
    worst: float


@dataclass(frozen=True, kw_only=True)
class Price:
    """What holds for all of a result's rules. The last three take work, so they are functions."""

    level: Level
    simultaneous: Simultaneous
    is_standard: bool
    lam: float | None
    max_loss: float | None  # of capped rules
    r: float | None  # if one rule makes all the intervals
    shortfall: float | None  # the least coverage, if that is under the confidence
    width: Callable[[], WidthPrice]
    power: Callable[[], PowerPrice | None]
    one_sided_error: Callable[[], float | None]


@dataclass(frozen=True, kw_only=True)
class PriceCurve:
    gamma: Array
    width: Array
    power: Array | None  # at γ and at −γ, for a positive effect; None for the cube


@dataclass(frozen=True, kw_only=True)
class RuleFacts:
    design: str
    price: Price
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
    coverage: Array  # at the price's γ
    price: PriceCurve


@dataclass(frozen=True, kw_only=True)
class Origin:
    """What is known of a result's data, beyond its numbers."""

    response: str | None = None
    f_statistic: float | None = None  # of the belief, if it is not the one x squared
    observations: tuple[Array, ...] | None = None  # of each interval's cell
    backend: str | None = None  # the data frame library that the data came in
    departures: tuple[str, ...] = ()  # sentences on how the study differed from its plan
    checksum: str | None = None  # of a plan that was saved


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What holds for a plan, and for a whole batch of its results."""

    about: Description
    captions: Captions
    price: Price
    is_ratio: bool  # the estimates and the ends are exponentiated
    origin: Origin

    @property
    def has_own_rules(self) -> bool:
        """One for each interval."""
        return self.price.r is None


@dataclass(frozen=True, kw_only=True)
class IntervalNumbers:
    """The intervals are on the last axis. The numbers of a whole experiment lack it."""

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


@dataclass(frozen=True, kw_only=True)
class PlanNumbers:
    runs: str | None  # an experiment's, in words
    sigma: float | None  # if it comes from outside the data
    # For each interval, over σ, unless each experiment brings its own errors.
    se: list[float] | None = None
    rho: list[float] | None = None
    half_width: list[float] | None = None  # expected, if the belief is right
    standard_half_width: list[float] | None = None
