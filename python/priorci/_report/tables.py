"""All that text, HTML, frames, CSV, JSON and plots may read of a result, a plan or a rule."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._checks import Array
from .._data.origin import Origin
from .._design.layout import Layout
from .description import Description
from .price import Price

# Every result has these for each interval, by whatever route it came.
COLUMNS = (
    *("estimate", "low", "high", "standard_low", "standard_high"),
    *("se", "rho", "statistic", "df"),
)
P_VALUES = "p_value", "standard_p_value"  # NaN where the intervals have none


class TermTest(NamedTuple):
    """One row of an analysis of variance."""

    term: str
    df1: float
    df2: float
    f_statistic: float
    partial_eta_squared: float = math.nan  # for least squares
    is_wald: bool = True  # Otherwise it is Brunner, Dette and Munk's.


@dataclass(frozen=True, kw_only=True)
class Table:
    """What a plan and its results share."""

    about: Description
    origin: Origin
    rules: Price
    is_ratio: bool  # The estimates and the ends are exponentiated.
    lacks_response: bool  # It is by an experiment's plan that names no response.


@dataclass(frozen=True, kw_only=True)
class ResultTable(Table):
    """A result. Index it by a figure's name, and the figure is worked out when it is first read.

    Besides COLUMNS and P_VALUES there are "half_width", "sigma", "sample_size_ratio", the one
    "shared_statistic" or None, and each mean's "observations" or None. Two more may be refused: the
    table of the "means" that were compared, and the "anova", which is a list of `TermTest`.
    """

    figures: Mapping[str, Callable[[], Any]]
    is_of_logarithms: bool  # The model was fitted on a log scale.
    is_by_rule: bool  # It is from `Rule.apply`, and so has no plan to state its price.
    _read: dict[str, Any] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Any:
        if name not in self._read:
            self._read[name] = self.figures[name]()
        return self._read[name]

    @property
    def standard_ends(self) -> tuple[Array, Array]:
        return self["standard_low"], self["standard_high"]


@dataclass(frozen=True, kw_only=True)
class PlanTable(Table):
    """A plan."""

    figures: dict[str, list[float]]  # what each interval can expect; all but ρ are in units of σ
    layout: Layout | None
    outside_sigma: float | None
    imbalance: float  # the factor on a comparison's variance from covariates that are to come


@dataclass(frozen=True, kw_only=True)
class RuleTable:
    """A rule."""

    rules: Price
    counts: tuple[int, ...] | None  # of the cube's cells
    loadings: Array
    scales: Array
    knots: Array
    r: float
    b: Callable[[Any], Any]
    s: Callable[[Any], Any]
    coverage: Callable[[Any], Any]
    min_coverage: Callable[[], float]
    missed_goal: str | None  # what the search says, if it fell short
