"""The result of an analysis, or of applying a rule."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array
from .._description import Description
from .._report import data, html, plots, summary, text
from .._report.records import Family, IntervalFacts, IntervalNumbers
from .._storage import descriptions, migrations, schema
from .one_rule import OneRule
from .own_rules import OwnRules

if TYPE_CHECKING:
    from .._rules.rule import Rule


class Intervals:
    """Confidence intervals for one experiment or a batch, with the intervals on the last axis.

    They come from an analysis, or from `Rule.apply`. Printing them gives a report. `low` and `high`
    are computed at once, and the other arrays when first read. A batch of over 2¹⁹ estimates is not
    copied: read what you need before reusing its arrays, or you will get a ValueError.

    Attributes
    ----------
    low, high, center, half_width : ndarray
        The intervals.
    estimate, statistic, sigma, labels, simultaneous, rule, rules, standard, sample_size_ratio
        What they were made from, and how they compare with the standard intervals.

    Examples
    --------
    >>> found = priorci.from_estimates([10, 12, 11, 13], se=0.5, target=[-1, 1, 0, 0],
    ...                                prior=[1, -1, -1, 1])
    >>> found.low.round(2), found.standard.low.round(2)
    (array([0.78]), array([0.61]))
    """

    __slots__ = ("_described", "_rules", "_source")
    _described: Description | None
    _rules: tuple[Rule, ...]  # the one, or one for each interval, or none if rows differ
    _source: OneRule | OwnRules

    def __init__(self) -> None:
        raise TypeError(
            "Intervals come from an analysis, such as priorci.cell_means, or Rule.apply"
        )

    @classmethod
    def _of(
        cls, source: OneRule | OwnRules, rules: tuple[Rule, ...], about: Description | None
    ) -> Intervals:
        result = cls.__new__(cls)
        result._source, result._rules, result._described = source, rules, about
        return result

    @classmethod
    def _of_rule(
        cls, rule: Rule, estimates: ArrayLike, sigma: ArrayLike, about: Description | None = None
    ) -> Intervals:
        return cls._of(OneRule(rule._problem, rule._native, estimates, sigma), (rule,), about)

    @property
    def low(self) -> Array:
        """The lower ends."""
        return self._source.array(_core.LOW)

    @property
    def high(self) -> Array:
        """The upper ends."""
        return self._source.array(_core.HIGH)

    @property
    def center(self) -> Array:
        """The midpoints: the estimates, shifted by the rules."""
        return self._source.array(_core.CENTER)

    @property
    def half_width(self) -> Array:
        """Half of each length."""
        return self._source.array(_core.HALF_WIDTH)

    @property
    def estimate(self) -> Array:
        """The usual estimates: the cell means, their differences, or the targets."""
        return self._source.estimate()

    @property
    def statistic(self) -> Any:
        """x, the belief's t statistic: for each experiment, or if `rule` is None each interval."""
        return _checks.unboxed(self._source.array(_core.STATISTIC))

    @property
    def sigma(self) -> Any:
        """The estimated standard deviation of one observation, for each experiment."""
        return _checks.unboxed(self._source.sigma())

    @property
    def labels(self) -> tuple[Any, ...]:
        """A cell's levels; a comparison's two levels and the other factors'; or a name."""
        return self._about().labels

    @property
    def simultaneous(self) -> bool:
        """Whether the confidence is that of all the intervals together, rather than of each."""
        if isinstance(self._source, OwnRules):
            return self._source.family.simultaneous
        return len(self._rules[0].problem.loadings) > 1

    @property
    def rule(self) -> Rule | None:
        """The rule that made all the intervals, or None if each has its own."""
        return None if isinstance(self._source, OwnRules) else self._rules[0]

    @property
    def rules(self) -> tuple[Rule, ...] | None:
        """The rule of each interval, or None if each row of a batch has its own covariance."""
        if isinstance(self._source, OwnRules):
            return self._rules or None
        return self._rules * len(self._rules[0].problem.loadings)

    @property
    def standard(self) -> Intervals:
        """The standard intervals for the same data.

        They are for comparison. Reporting whichever set looks better voids the coverage.
        """
        if isinstance(self._source, OneRule):
            standard = self._rules[0].standard(self._rules[0].problem)
            return self._of_rule(standard, *self._source.inputs(), self._described)
        d = self._source.family.level.critical_value
        shared = {id(own): own for own in self._rules}
        flat = {key: own.standard(own.problem._at(d)) for key, own in shared.items()}
        rules = tuple(flat[id(own)] for own in self._rules)
        return self._of(self._source.standard(), rules, self._described)

    @property
    def sample_size_ratio(self) -> Any:
        """The squared ratio of new to standard width: each experiment's geometric mean."""
        if isinstance(self._source, OwnRules):
            return self._source.sample_size_ratio()
        return (self._rules[0].s(self.statistic) / self._rules[0].problem.critical_value) ** 2

    def to_frame(self, backend: str | None = None) -> Any:
        """A data frame with a row for each interval.

        Parameters
        ----------
        backend : {"pandas", "polars", "pyarrow"}, optional
            By default the library that the data came in, or else the first that is installed.

        Returns
        -------
        data frame
            A batch's rows are numbered in the column "experiment".

        Examples
        --------
        >>> rule = priorci.Rule.standard(priorci.Problem.cell_means(2))
        >>> list(rule.apply([1, 2, 3, 4], 1).to_frame("pandas").columns)
        ['A', 'B', 'n', 'estimate', 'low', 'high', 'standard_low', 'standard_high']
        """
        return data.to_frame(self._facts(), self._numbers(), backend)

    def plot(self, ax: Any = None) -> Any:
        """Draw the new and the standard intervals of one experiment, and any observations.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made, to fit the intervals.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> rule = priorci.Rule.standard(priorci.Problem.cell_means(2))
        >>> rule.apply([1, 2, 3, 4], 1).plot().get_xlabel()
        'estimate'
        """
        if self.low.ndim > 1:
            raise ValueError("only one experiment can be plotted, but this is a batch")
        return plots.plot_intervals(self._facts(), self._numbers(), ax)

    def _about(self) -> Description:
        return self._described or self._rules[0].problem._design.description()

    def _facts(self) -> IntervalFacts:
        if isinstance(self._source, OwnRules):
            family, shortfall = self._source.family, None
        else:
            own = self._rules[0]._performance
            family = Family(
                level=own.level(), simultaneous=self.simultaneous, trade_off=own.trade_off()
            )
            shortfall = own.shortfall()
        return IntervalFacts(
            about=self._about(),
            shape=self.low.shape,
            family=family,
            has_own_rules=self.rule is None,
            shortfall=shortfall,
        )

    def _numbers(self) -> IntervalNumbers:
        standard, is_own = self.standard, self.rule is None
        return IntervalNumbers(
            estimate=self.estimate,
            low=self.low,
            high=self.high,
            standard_low=standard.low,
            standard_high=standard.high,
            sigma=np.asarray(self.sigma),
            sample_size_ratio=np.asarray(self.sample_size_ratio),
            statistic=np.asarray(self.statistic),
            se=self._source.array(_core.ERROR) if is_own else None,
            rho=self._source.array(_core.RHO) if is_own else None,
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
        source: schema.OneRuleIntervals | schema.OwnRulesIntervals
        if isinstance(self._source, OwnRules):
            source = self._source.record(self.rules)
        else:
            estimates, sigma = self._source.inputs()
            source = schema.OneRuleIntervals(
                kind="one rule",
                rule=self.rule,
                estimates=estimates if estimates.ndim > 1 else estimates.tolist(),
                sigma=sigma,
            )
        about = descriptions.store(self._described) if self._described else None
        return schema.versioned(schema.Intervals(source=source, description=about))

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = migrations.intervals(state)
        source, about = record["source"], record["description"]
        self._described = descriptions.restore(about) if about else None
        if source["kind"] == "own rules":
            self._source, self._rules = OwnRules.restored(source), source["rules"] or ()
        else:
            rule = source["rule"]
            self._rules = (rule,)
            self._source = OneRule(
                rule._problem, rule._native, source["estimates"], source["sigma"]
            )
