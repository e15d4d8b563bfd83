"""The result of an analysis, or of applying a rule or a plan."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core, _labels
from .._checks import Array
from .._question.description import Description
from .._question.kinds import captions_of
from .._question.question import Simultaneous
from .._report import data, html, plain, plots, summary
from .._report.records import Facts, IntervalNumbers
from .._rules import rule as rules_face
from .._rules.price import price_of
from .._rules.problem import shape_of
from .._rules.rule_set import RuleSet
from .._storage import migrations, schema
from . import arrays, inputs, pickling
from .arrays import INPUTS, SIGMA, Arrays, by_one_rule
from .parts import Parts


class Intervals:
    """Confidence intervals for one experiment or a batch, with the intervals on the last axis.

    They come from an analysis, a `Plan` or `Rule.apply`. Printing them gives a report. `low` and
    `high` are computed at once, and the other arrays when first read. A batch of over 2¹⁹ estimates
    is not copied: read what you need before reusing its arrays, or you will get a ValueError.

    Attributes
    ----------
    low, high, center, half_width : ndarray
        The intervals.
    estimate, statistic, sigma, labels, simultaneous, rule, rules, plan, standard, sample_size_ratio
        What they were made from, and how they compare with the standard intervals.

    Examples
    --------
    >>> found = priorci.from_estimates([10, 12, 11, 13], se=0.5, target=[-1, 1, 0, 0],
    ...                                prior=[1, -1, -1, 1])
    >>> found.low.round(2), found.standard.low.round(2)
    (array([0.78]), array([0.61]))
    """

    __slots__ = ("_parts",)
    _parts: Parts

    def __init__(self) -> None:
        raise TypeError(
            "Intervals come from an analysis, such as priorci.cell_means, or Rule.apply"
        )

    @property
    def low(self) -> Array:
        """The lower ends."""
        return self._on_scale(self._parts.arrays[_core.LOW])

    @property
    def high(self) -> Array:
        """The upper ends."""
        return self._on_scale(self._parts.arrays[_core.HIGH])

    @property
    def center(self) -> Array:
        """The midpoints: the estimates, shifted by the rules."""
        return self._on_scale(self._parts.arrays[_core.CENTER])

    @property
    def half_width(self) -> Array:
        """Half of each length. For ratios it stays on the log scale."""
        return self._parts.arrays[_core.HALF_WIDTH]

    @property
    def estimate(self) -> Array:
        """The usual estimates: the cell means, their differences, or the targets."""
        found, rules = self._parts.arrays, self._parts.rules
        if rules.is_one and _core.ESTIMATE not in found:
            found[_core.ESTIMATE] = _checks.read_only(found[INPUTS][..., : len(rules.each)])
        return self._on_scale(found[_core.ESTIMATE])

    @property
    def statistic(self) -> Any:
        """x, the belief's t statistic: for each experiment, or if `rule` is None each interval."""
        return _checks.unboxed(self._parts.arrays[_core.STATISTIC])

    @property
    def sigma(self) -> Any:
        """The estimated standard deviation of one observation, for each experiment."""
        return _checks.unboxed(self._parts.arrays[SIGMA])

    @property
    def labels(self) -> tuple[Any, ...]:
        """A cell's levels; a comparison's levels or name, then the other factors'; or a name."""
        return self._about().labels

    @property
    def simultaneous(self) -> Simultaneous:
        """Whether the confidence is for all the intervals or for each; "within" for each family."""
        return self._parts.rules.simultaneous

    @property
    def rule(self) -> rules_face.Rule | None:
        """The rule that made all the intervals, or None if each has its own."""
        rules = self._parts.rules
        return rules_face.public_rule(rules.each[0]) if rules.is_one else None

    @property
    def rules(self) -> tuple[rules_face.Rule, ...] | None:
        """The rule of each interval, or None if each row of a batch has its own covariance."""
        return tuple(map(rules_face.public_rule, self._parts.rules.each)) or None

    @property
    def plan(self) -> Any:
        """The `Plan` that was applied, or None if only a rule was."""
        return self._parts.plan

    @property
    def standard(self) -> Intervals:
        """The standard intervals for the same data.

        They are for comparison. Reporting whichever set looks better voids the coverage.
        """
        parts = self._parts
        plan = parts.plan and parts.plan.standard
        rules = parts.rules.standard()
        return make(parts._replace(arrays=self._standard_arrays(rules), rules=rules, plan=plan))

    @property
    def sample_size_ratio(self) -> Any:
        """The squared ratio of new to standard width: each experiment's geometric mean."""
        found, rules = self._parts.arrays, self._parts.rules
        if rules.is_one:
            widths = rules.each[0].native.s(found[_core.STATISTIC]) / rules.critical_values[0]
            return _checks.unboxed(np.asarray(widths**2))
        widths = found[_core.HALF_WIDTH] / (found[_core.ERROR] * np.array(rules.critical_values))
        return _checks.unboxed(np.exp(2 * np.log(widths).mean(axis=-1)))

    def exp(self) -> Intervals:
        """The same intervals exponentiated: ratios from logarithms, or odds ratios from log odds.

        Returns
        -------
        Intervals
            Its `estimate`, `center`, `low` and `high` are exponentiated, as are its standard
            intervals'. `half_width`, `sigma` and the standard errors stay on the log scale.

        Examples
        --------
        >>> log_odds = priorci.from_estimates([-1, -0.4, -0.8, -0.1], se=0.15,
        ...                                   target=[-1, 1, 0, 0], prior=[1, -1, -1, 1])
        >>> odds_ratio = log_odds.exp()
        >>> odds_ratio.estimate.round(2), odds_ratio.low.round(2), odds_ratio.high.round(2)
        (array([1.82]), array([1.27]), array([2.62]))
        """
        if self._parts.is_exponentiated:
            raise ValueError("these intervals are already exponentiated, by log=True or by exp()")
        return make(self._parts._replace(is_exponentiated=True))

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
            By default a new figure is made, to fit the intervals. Ratios get a log axis.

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

    def _on_scale(self, values: Array) -> Array:
        return np.exp(values) if self._parts.is_exponentiated else values

    def _standard_arrays(self, standard: RuleSet | None = None) -> Arrays:
        found, rules = self._parts.arrays, self._parts.rules
        if not rules.is_one:
            return arrays.standard(found, rules.critical_values)
        sigma = np.ascontiguousarray(found[SIGMA]) if found[SIGMA].ndim else float(found[SIGMA])
        return by_one_rule(standard or rules.standard(), found[INPUTS], sigma)

    def _about(self) -> Description:
        return self._parts.about or shape_of(self._parts.rules.each[0].problem).description()

    def _facts(self) -> Facts:
        parts, about = self._parts, self._about()
        return Facts(
            about=about,
            captions=captions_of(about, parts.origin.response, parts.is_exponentiated),
            price=price_of(parts.rules),
            is_ratio=parts.is_exponentiated,
            origin=parts.origin,
        )

    def _numbers(self) -> IntervalNumbers:
        found, is_one = self._parts.arrays, self._parts.rules.is_one
        standard = self._standard_arrays()
        return IntervalNumbers(
            estimate=self.estimate,
            low=self.low,
            high=self.high,
            standard_low=self._on_scale(standard[_core.LOW]),
            standard_high=self._on_scale(standard[_core.HIGH]),
            sigma=np.asarray(self.sigma),
            sample_size_ratio=np.asarray(self.sample_size_ratio),
            statistic=np.asarray(self.statistic),
            se=None if is_one else found[_core.ERROR],
            rho=None if is_one else found[_core.RHO],
        )

    def _summary(self) -> summary.Summary:
        if len(shape := self._parts.arrays[_core.LOW].shape) > 1:
            return summary.of_batch(self._facts(), shape)
        return summary.of_intervals(self._facts(), self._numbers())

    def __str__(self) -> str:
        return plain.render(self._summary())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html.render(self._summary())

    def __getstate__(self) -> schema.Intervals:
        return pickling.record_of(self._parts, self.rules)

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = migrations.intervals(state)
        source = record["source"]
        given = (source["rule"],) if source["kind"] == "one rule" else source["rules"] or ()
        self._parts = pickling.restored(record, tuple(map(rules_face.data_of, given)))


def make(parts: Parts) -> Intervals:
    result = Intervals.__new__(Intervals)
    result._parts = parts
    return result


def of_one_rule(rules: RuleSet, estimates: ArrayLike, sigma: ArrayLike) -> Intervals:
    """What `Rule.apply` gives."""
    values, width = _checks.floats(estimates, "estimates"), max(len(rules.each), 2)
    if values.shape[-1:] != (width,):
        what = "theta-hat and tau-hat" if width == 2 else f"the {width} cell means"
        raise ValueError(
            f"the last axis of estimates must hold {what}, but its shape is {values.shape}"
        )
    rows = None if values is estimates else _labels.rows_of(estimates)
    return make(Parts(by_one_rule(rules, *inputs.with_sigma(values, sigma, rows)), rules))


def report_of(result: Intervals) -> tuple[Facts, IntervalNumbers]:
    return result._facts(), result._numbers()
