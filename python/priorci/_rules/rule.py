"""A rule: the functions b and s, and what they do."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array, unboxed
from .._report import html, plots, summary, text
from .._results.intervals import Intervals
from .._storage import migrations, schema
from . import naive, simulation, splines
from .diagnostics import Diagnostics
from .extremes import Extreme
from .performance import Performance
from .problem import Problem
from .simulation import Simulation


def default_r(problem: Problem) -> float:
    """Gives both of the paper's choices: 8 at 4 degrees of freedom, and 6 for a known σ."""
    return 6 + 8 / problem.df


class Rule:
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

    __slots__ = ("_diagnostics", "_native", "_performance", "_problem")
    _diagnostics: Diagnostics | None
    _native: _core.Rule
    _performance: Performance
    _problem: Problem

    def __init__(self) -> None:
        raise TypeError("make a Rule with priorci.optimize, or with Rule.from_knots and its kin")

    @classmethod
    def _wrap(
        cls, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None = None
    ) -> Rule:
        rule = cls.__new__(cls)
        rule._set(problem, native, diagnostics)
        return rule

    def _set(self, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None) -> None:
        self._problem, self._native, self._diagnostics = problem, native, diagnostics
        self._performance = Performance(problem, native, diagnostics)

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
        return cls._wrap(problem, _core.Rule.from_knots(problem._native, *values))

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
        return cls._wrap(problem, splines.rule(problem, b, s))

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
        d = _checks.instance(problem, Problem, "problem").critical_value
        return cls.from_knots(problem, [0, default_r(problem)], [0, 0], [d, d])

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
        return cls._wrap(problem, naive.rule(problem, level))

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
        files.load(path, rule.__setstate__)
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

    @property
    def problem(self) -> Problem:
        """The design, degrees of freedom and confidence that the rule is for."""
        return self._problem

    @property
    def r(self) -> float:
        """The |x| from which the intervals are the standard ones."""
        return self._native.r

    @property
    def knots(self) -> Array:
        """Where the polynomial pieces of b and s meet, from 0 to r."""
        return _checks.read_only(self._native.breaks)

    @property
    def lam(self) -> float | None:
        """The λ that the rule was optimised for, if it was."""
        return None if self._diagnostics is None else self._diagnostics.lam

    @property
    def max_loss(self) -> float | None:
        """The cap on the cost of a wrong belief, if this is a capped rule."""
        return None if self._diagnostics is None else self._diagnostics.max_loss

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How the optimisation ended, if there was one."""
        return self._diagnostics

    def b(self, x: ArrayLike) -> Any:
        """The shift of the centres, in standard errors.

        Parameters
        ----------
        x : array_like
            The t statistic of the effect believed to be zero.

        Returns
        -------
        float or ndarray
            With the shape of `x`.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.b([0, 4, 9]).round(2)
        array([0.  , 0.27, 0.  ])
        """
        return unboxed(self._native.b(_checks.floats(x, "x")))

    def s(self, x: ArrayLike) -> Any:
        """The half-width, in standard errors.

        Parameters
        ----------
        x : array_like
            The t statistic of the effect believed to be zero.

        Returns
        -------
        float or ndarray
            With the shape of `x`.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.s([0, 4, 9]).round(2)
        array([3.43, 4.2 , 4.  ])
        """
        return unboxed(self._native.s(_checks.floats(x, "x")))

    def coverage(self, gamma: ArrayLike, *, tol: float = 1e-8) -> Any:
        """The probability that every interval covers.

        A long array is read from a fitted curve, so its last bits may differ from a short one's.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.
        tol : float
            The largest error, from 1e-12 up.

        Returns
        -------
        float or ndarray
            With the shape of `gamma`.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.coverage([0, 30]).round(4)
        array([0.9505, 0.95  ])
        """
        points = _checks.floats(gamma, "gamma")
        return unboxed(_core.coverage(self._native, points, _checks.real(tol, "tol")))

    def scaled_volume(self, gamma: ArrayLike) -> Any:
        """The expected product of the intervals' lengths, over that of the standard intervals.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.

        Returns
        -------
        float or ndarray
            With the shape of `gamma`.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> round(rule.scaled_volume(0), 2)
        0.7
        """
        return unboxed(_core.scaled_volume(self._native, _checks.floats(gamma, "gamma")))

    def sample_size_ratio(self, gamma: ArrayLike) -> Any:
        """The runs that this rule needs to match one run's worth of the standard intervals.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.

        Returns
        -------
        float or ndarray
            With the shape of `gamma`.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> rule.sample_size_ratio([0, 5, 30]).round(2)
        array([0.84, 1.08, 1.  ])
        """
        return self._problem._sample_size_ratio(self.scaled_volume(gamma))

    def criterion(self, lam: float) -> float:
        """What `optimize` minimises: λ ∫ (e(γ) − 1) dγ + e(0) − 1, where e is the scaled volume.

        Parameters
        ----------
        lam : float
            λ, the weight on the volume where the belief is wrong.

        Returns
        -------
        float
            The standard rule has 0.

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> round(rule.criterion(0.08), 2)
        -0.2
        """
        return _core.criterion(self._native, _checks.real(lam, "lam"))

    def min_coverage(self) -> Extreme:
        """The least coverage over all γ.

        Returns
        -------
        Extreme

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> round(rule.min_coverage().value, 7)
        0.95
        """
        return self._performance.min_coverage()

    def max_sample_size_ratio(self) -> Extreme:
        """The greatest sample-size ratio over all γ: the worst cost of a wrong belief.

        Returns
        -------
        Extreme

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> value, gamma = rule.max_sample_size_ratio()
        >>> round(value, 3), round(gamma)
        (1.087, 6)
        """
        return self._performance.worst_ratio()

    def apply(self, estimates: ArrayLike, sigma: ArrayLike) -> Intervals:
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
        return Intervals._of_rule(self, estimates, sigma)

    def simulate(self, gamma: ArrayLike, *, size: int = 100_000, rng: Any = None) -> Simulation:
        """Coverage and scaled volume from simulated experiments.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.
        size : int
            The experiments at each γ.
        rng : numpy.random.Generator or int, optional
            A generator, or a seed for one.

        Returns
        -------
        Simulation

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.cell_means(2), method="slsqp")
        >>> round(rule.simulate(1.5, rng=1).coverage, 2)
        0.95
        """
        return simulation.simulate(self._problem, self._native, gamma, size, rng)

    def plot(self, ax: Any = None) -> Any:
        """Draw b, s, the coverage and the sample-size ratio: the paper's Figures 1 and 2.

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
        return plots.plot_rule(self._performance.facts(), self._performance.curves(), ax)

    def _for(self, problem: Problem) -> Rule:
        """The same functions for a problem that differs only in signs, order or scale."""
        old = self._native
        native = _core.Rule(problem._native, old.breaks, old.b_coefficients, old.s_coefficients)
        rule = self._wrap(problem, native, self._diagnostics)
        rule._performance.share_searches(self._performance)
        return rule

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Rule) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        native = self._native
        return self._problem, *native.breaks, *native.b_coefficients, *native.s_coefficients

    def __repr__(self) -> str:
        lam = "" if self.lam is None else f", lam={self.lam:.4g}"
        cap = "" if self.max_loss is None else f", max_loss={self.max_loss:.4g}"
        return f"<Rule: r={self.r:.4g}, {len(self.knots)} knots{lam}{cap}, for {self._problem!r}>"

    def __str__(self) -> str:
        return text.render(summary.of_rule(self._performance.facts()))

    def _repr_html_(self) -> str:
        return html.render(summary.of_rule(self._performance.facts()))

    def __getstate__(self) -> dict[str, Any]:
        native, pieces = self._native, len(self._native.breaks) - 1
        record = schema.Rule(
            problem=self._problem._record(),
            knots=native.breaks,
            b=np.reshape(native.b_coefficients, (pieces, -1)).tolist(),
            s=np.reshape(native.s_coefficients, (pieces, -1)).tolist(),
            diagnostics=self._diagnostics._record() if self._diagnostics else None,
        )
        return schema.versioned(record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        record = migrations.rule(state)
        problem = Problem.__new__(Problem)._restore(record["problem"])
        knots = _checks.vector(record["knots"], "knots", _core.MOST_KNOTS)
        b, s = _checks.floats(record["b"], "b"), _checks.floats(record["s"], "s")
        saved = record["diagnostics"]
        native = _core.Rule(problem._native, knots, b.ravel(), s.ravel())
        self._set(problem, native, None if saved is None else Diagnostics._restored(saved))
