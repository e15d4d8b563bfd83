"""A rule: the functions b and s, and what they do."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._report import html, plain, rule_plots, summary
from .._report.records import RuleCurves, RuleFacts
from .._results import intervals
from .._storage import migrations, schema
from . import naive, splines
from .behaviour import Behaviour
from .price import price_curve, price_of
from .problem import Problem, native_of, shape_of
from .rule_data import RuleData
from .rule_set import RuleSet


class Rule(Behaviour):
    """How far to shift the intervals, b(x), and how wide to make them, s(|x|).

    x is the t statistic of the effect believed to be zero, and γ is that effect's true size in
    standard errors. Immutable and picklable. Make one with `priorci.optimize` or a class method.

    Attributes
    ----------
    problem, r, knots
        What the rule is for, and the pieces of b and s.
    lam, max_loss, diagnostics
        How it was optimised, or None.

    References
    ----------
    .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell
       means, for two-by-two factorial data, that utilize uncertain prior information",
       arXiv:0812.1625.

    Examples
    --------
    >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
    >>> round(rule.min_coverage().value, 6), round(rule.sample_size_ratio(0), 3)
    (0.95, 0.837)
    """

    __slots__ = ("_set",)
    _set: RuleSet | None  # of this rule alone, once it is needed

    def __init__(self) -> None:
        raise TypeError("make a Rule with priorci.optimize, or with Rule.from_knots and its kin")

    @classmethod
    def _wrap(cls, data: RuleData) -> Rule:
        return cls.__new__(cls)._hold(data)

    def _hold(self, data: RuleData) -> Rule:
        self._data, self._set, data.public = data, None, self
        return self

    @classmethod
    def from_knots(cls, problem: Problem, knots: ArrayLike, b: ArrayLike, s: ArrayLike) -> Rule:
        """The paper's cubic splines through a value of b and of s at every knot.

        Nothing here keeps the coverage: check it with `min_coverage`.

        Parameters
        ----------
        problem : Problem
            The design, its degrees of freedom and the confidence.
        knots : array_like
            Increasing, from 0 to r.
        b, s : array_like
            b is 0 at both ends and s ends at the critical value, each within 1e-6.

        Returns
        -------
        Rule

        Examples
        --------
        >>> problem = priorci.Problem.contrast(0.7, df=8)
        >>> d = problem.critical_value
        >>> rule = priorci.Rule.from_knots(problem, [0, 3, 7], [0, 0.3, 0], [2, 2.5, d])
        >>> round(rule.b(-3), 6)
        -0.3
        """
        _checks.instance(problem, Problem, "problem")
        named = (knots, "knots"), (b, "b"), (s, "s")
        values = [_checks.vector(value, name, _core.MOST_KNOTS).tolist() for value, name in named]
        return cls._wrap(RuleData(problem, _core.Rule.from_knots(native_of(problem), *values)))

    @classmethod
    def from_splines(cls, problem: Problem, b: Any, s: Any) -> Rule:
        """A rule from two piecewise polynomials. Nothing here keeps the coverage.

        Parameters
        ----------
        problem : Problem
            The design, its degrees of freedom and the confidence.
        b, s : scipy.interpolate.PPoly
            They cover [0, r], have a degree of up to 15, and end as in `from_knots`.

        Returns
        -------
        Rule

        Examples
        --------
        >>> from scipy.interpolate import CubicSpline
        >>> problem = priorci.Problem.contrast(0.7, df=8)
        >>> b = CubicSpline([0, 3, 7], [0, 0.3, 0])
        >>> s = CubicSpline([0, 3, 7], [2, 2.5, problem.critical_value])
        >>> priorci.Rule.from_splines(problem, b, s).r
        7.0
        """
        _checks.instance(problem, Problem, "problem")
        return cls._wrap(RuleData(problem, splines.rule(problem, b, s)))

    @classmethod
    def standard(cls, problem: Problem) -> Rule:
        """The standard intervals, which ignore the belief.

        Parameters
        ----------
        problem : Problem
            The design, its degrees of freedom and the confidence.

        Returns
        -------
        Rule

        Examples
        --------
        >>> rule = priorci.Rule.standard(priorci.Problem.cell_means(2))
        >>> rule.b(1.5), round(rule.s(1.5), 3)
        (0.0, 4.003)
        """
        return cls._wrap(RuleData.standard(_checks.instance(problem, Problem, "problem")))

    @classmethod
    def naive(cls, problem: Problem, level: float = 0.05) -> Rule:
        """Test the effect, and drop it if it is not significant. This loses coverage.

        Parameters
        ----------
        problem : Problem
            A 2×2 design with equal counts.
        level : float
            The test's significance level.

        Returns
        -------
        Rule
            That of Remarks 5.2 and 5.3 of [1]_.

        References
        ----------
        .. [1] P. Kabaila and K. Giri, "Simultaneous confidence intervals for the population cell
           means, for two-by-two factorial data, that utilize uncertain prior information",
           arXiv:0812.1625.

        Examples
        --------
        >>> round(priorci.Rule.naive(priorci.Problem.cell_means(2)).min_coverage().value, 3)
        0.908
        """
        _checks.instance(problem, Problem, "problem")
        return cls._wrap(RuleData(problem, naive.rule(problem, level)))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Rule:
        """Read a rule that this or any earlier version saved.

        Parameters
        ----------
        path : str or path
            A file that `save` wrote.

        Returns
        -------
        Rule

        Raises
        ------
        ValueError
            If the file is damaged, or from a later version.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.save("rule.json")
        >>> priorci.Rule.load("rule.json") == rule
        True
        """
        from .._storage import files

        rule = cls.__new__(cls)
        files.load(path, "rule", rule.__setstate__)
        return rule

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule as JSON, exact to the last bit.

        Parameters
        ----------
        path : str or path
            A file to write or replace. A failure leaves an old file whole.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.save("rule.json")
        """
        from .._storage import files

        files.save(path, self.__getstate__())

    def apply(self, estimates: ArrayLike, sigma: ArrayLike) -> intervals.Intervals:
        """The intervals for one experiment or a batch.

        Parameters
        ----------
        estimates : array_like
            The last axis holds the cell means in standard order, or (θ̂, τ̂). Leading axes are a
            batch. An experiment with a NaN or an infinity gets NaNs.
        sigma : array_like
            The estimated standard deviation of one observation, broadcast against the batch.

        Returns
        -------
        Intervals

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.apply([10, 12, 11, 13], sigma=1).low.round(1)
        array([ 7.6,  9.6,  8.6, 10.6])
        """
        return intervals.of_one_rule(self._alone(), estimates, sigma)

    def plot(self, ax: Any = None) -> Any:
        """Draw b, s, the coverage and the sample-size ratio: the paper's Figures 1 and 2.

        For a contrast, the last also shows the cost in power.

        Parameters
        ----------
        ax : four matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> len(rule.plot())
        4
        """
        r, price = self.r, price_curve(self._data, self.problem.critical_value)
        x = np.union1d(np.linspace(0, 1.15 * r, 400), [np.nextafter(r, 0), r])
        curves = RuleCurves(
            x=x, b=self.b(x), s=self.s(x), coverage=self.coverage(price.gamma), price=price
        )
        return rule_plots.plot_rule(facts_of(self), curves, ax)

    def _alone(self) -> RuleSet:
        if self._set is None:
            self._set = RuleSet.of_one(self._data)
        return self._set

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Rule) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        native = self._native
        return self.problem, *native.breaks, *native.b_coefficients, *native.s_coefficients

    def __repr__(self) -> str:
        lam = "" if self.lam is None else f", lam={self.lam:.4g}"
        cap = "" if self.max_loss is None else f", max_loss={self.max_loss:.4g}"
        return f"<Rule: r={self.r:.4g}, {len(self.knots)} knots{lam}{cap}, for {self.problem!r}>"

    def __str__(self) -> str:
        return plain.render(summary.of_rule(facts_of(self)))

    def _repr_html_(self) -> str:
        return html.render(summary.of_rule(facts_of(self)))

    def __getstate__(self) -> dict[str, Any]:
        return schema.versioned(self._data.record())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(RuleData.restored(migrations.rule(state)))


def public_rule(data: RuleData) -> Rule:
    rule: Rule = data.public or Rule._wrap(data)
    return rule


def data_of(rule: Rule) -> RuleData:
    return rule._data


def facts_of(rule: Rule) -> RuleFacts:
    knots, found = rule.knots, rule.diagnostics
    return RuleFacts(
        design=str(shape_of(rule.problem)),
        price=price_of(rule._alone()),
        loadings=rule.problem.loadings,
        scales=rule.problem.scales,
        knots=knots,
        b=rule.b(knots),
        s=rule.s(knots),
        min_coverage=rule.min_coverage().value,
        caveat=found.message if found and not found.reached_goal else None,
    )
