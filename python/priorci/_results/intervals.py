"""The result of an analysis, or of applying a rule."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array
from .._description import Description
from .._report import data, html, plots, summary, text
from .._report.records import IntervalFacts, IntervalNumbers
from .._storage import descriptions, migrations, schema
from .one_rule import OneRule

if TYPE_CHECKING:
    from .._rules.rule import Rule


class Intervals:
    """Confidence intervals for one experiment or a batch, with the intervals on the last axis.

    `low` and `high` are computed at once, and the other arrays when first read. A batch of over
    2¹⁹ estimates is not copied: read what you need before reusing its arrays, or you will get a
    ValueError.
    """

    __slots__ = ("_described", "_rule", "_source")
    _described: Description | None
    _rule: Rule
    _source: OneRule

    def __init__(self) -> None:
        raise TypeError("Intervals come from priorci.cell_means, priorci.regression or Rule.apply")

    @classmethod
    def _of_rule(
        cls, rule: Rule, estimates: ArrayLike, sigma: ArrayLike, about: Description | None = None
    ) -> Intervals:
        result = cls.__new__(cls)
        result._rule, result._described = rule, about
        result._source = OneRule(rule._problem, rule._native, estimates, sigma)
        return result

    @property
    def low(self) -> Array:
        return self._source.array(_core.LOW)

    @property
    def high(self) -> Array:
        return self._source.array(_core.HIGH)

    @property
    def center(self) -> Array:
        return self._source.array(_core.CENTER)

    @property
    def half_width(self) -> Array:
        return self._source.array(_core.HALF_WIDTH)

    @property
    def estimate(self) -> Array:
        """The usual estimates: the cell means, or θ̂."""
        return self._source.estimate()

    @property
    def statistic(self) -> Any:
        """x, the t statistic of the effect believed to be zero, for each experiment."""
        return _checks.unboxed(self._source.array(_core.STATISTIC))

    @property
    def sigma(self) -> Any:
        """The estimated standard deviation of one observation, for each experiment."""
        return _checks.unboxed(self._source.sigma())

    @property
    def labels(self) -> tuple[Any, ...]:
        """For each cell, a tuple of its factors' levels; for a contrast, its name."""
        return self._about().labels

    @property
    def rule(self) -> Rule:
        return self._rule

    @property
    def standard(self) -> Intervals:
        """The standard intervals for the same data.

        They are for comparison. Reporting whichever set looks better voids the coverage.
        """
        standard = self._rule.standard(self._rule.problem)
        return self._of_rule(standard, *self._source.inputs(), self._described)

    @property
    def sample_size_ratio(self) -> Any:
        """The square of these intervals' width over the standard width, for each experiment."""
        return (self._rule.s(self.statistic) / self._rule.problem.critical_value) ** 2

    def to_frame(self, backend: str | None = None) -> Any:
        """A data frame with a row for each interval.

        `backend` is "pandas", "polars" or "pyarrow". By default it is the library that the data
        came in, or else the first of those that is installed.
        """
        return data.to_frame(self._facts(), self._numbers(), backend)

    def plot(self, ax: Any = None) -> Any:
        """Draw the new and the standard intervals, and any observations. Returns the axes."""
        if self.low.ndim > 1:
            raise ValueError("only one experiment can be plotted, but this is a batch")
        return plots.plot_intervals(self._facts(), self._numbers(), ax)

    def _about(self) -> Description:
        return self._described or self._rule.problem._design.description()

    def _facts(self) -> IntervalFacts:
        performance = self._rule._performance
        return IntervalFacts(
            about=self._about(),
            shape=self.low.shape,
            level=performance.level(),
            trade_off=performance.trade_off(),
            shortfall=performance.shortfall(),
        )

    def _numbers(self) -> IntervalNumbers:
        standard = self.standard
        return IntervalNumbers(
            estimate=self.estimate,
            low=self.low,
            high=self.high,
            standard_low=standard.low,
            standard_high=standard.high,
            statistic=np.asarray(self.statistic),
            sigma=np.asarray(self.sigma),
            sample_size_ratio=np.asarray(self.sample_size_ratio),
        )

    def _summary(self) -> summary.Summary:
        if self.low.ndim > 1:
            return summary.of_batch(self._facts())
        return summary.of_intervals(self._facts(), self._numbers())

    def __str__(self) -> str:
        return text.render(self._summary())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html.render(self._summary())

    def __getstate__(self) -> dict[str, Any]:
        estimates, sigma = self._source.inputs()
        source = schema.OneRuleIntervals(
            kind="one rule",
            rule=self._rule,
            estimates=estimates if estimates.ndim > 1 else estimates.tolist(),
            sigma=sigma,
        )
        about = descriptions.store(self._described) if self._described else None
        return schema.versioned(schema.Intervals(source=source, description=about))

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = migrations.intervals(state)
        source, about = record["source"], record["description"]
        self._described = descriptions.restore(about) if about else None
        self._rule = rule = source["rule"]
        self._source = OneRule(rule._problem, rule._native, source["estimates"], source["sigma"])
