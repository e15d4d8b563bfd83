"""A rule: the functions b and s, and what they do at each γ."""

from __future__ import annotations

import functools
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core, _labels
from .._checks import Array, unboxed
from .._report.tables import RuleTable
from .._runtime import remembered
from .._storage.formats import (
    RULE_FORMAT,
    Record,
    migrated_rule,
    pack_counts,
    pack_list,
    pack_reals,
)
from .diagnostics import CLOSED_FORM, Diagnostics
from .extremes import Extreme, lowest_coverage, max_volume, range_above, saving_curve
from .problem import Problem
from .simulation import Simulation, simulate
from .splines import naive_rule, spline_rule

if TYPE_CHECKING:
    from .._api.intervals import Intervals
    from .one_rule import OneRule

GUARANTEE = 1e-7  # the most that an optimised rule's coverage may be under its confidence


class Rule:
    """How far to shift the intervals, b(x), and how wide to make them, ``s(|x|)``.

    x is the t statistic of the effect believed to be zero, and γ is that effect's true size in
    standard errors. Immutable and picklable. Make one with `priorci.optimize` or a class method.
    Only `optimize`, the analyses and `Rule.standard` guarantee the coverage. If another rule's
    falls short, every output of its intervals warns of that.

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

    __slots__ = ("_alone", "_cache", "_diagnostics", "_native", "_problem")
    _problem: Problem
    _native: _core.Rule
    _diagnostics: Diagnostics | None
    _cache: dict[Any, Any]  # the results of searches over γ
    _alone: OneRule | None  # an analysis by this rule alone, once one is needed

    def __init__(self) -> None:
        raise TypeError("make a Rule with priorci.optimize, or with Rule.from_knots and its kin")

    @classmethod
    def _of(
        cls, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None = None
    ) -> Rule:
        return cls.__new__(cls)._set(problem, native, diagnostics)

    def _set(self, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None) -> Rule:
        self._problem = problem
        self._native = native
        self._diagnostics = diagnostics
        self._cache = {}
        self._alone = None
        return self

    @classmethod
    def from_knots(cls, problem: Problem, knots: ArrayLike, b: ArrayLike, s: ArrayLike) -> Rule:
        """Return the paper's cubic splines through a value of b and of s at every knot.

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
        for value, name in named:
            _checks.vector(value, name, _core.MOST_KNOTS)
        values = [array.tolist() for array in _labels.aligned({"knots": knots, "b": b, "s": s})]
        return cls._of(problem, _core.Rule.from_knots(problem._native, *values))

    @classmethod
    def from_splines(cls, problem: Problem, b: Any, s: Any) -> Rule:
        """Return a rule from two piecewise polynomials. Nothing here keeps the coverage.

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
        return cls._of(problem, spline_rule(problem, b, s))

    @classmethod
    def standard(cls, problem: Problem) -> Rule:
        """Return the standard intervals, which ignore the belief.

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
        knots = [0, _core.default_r(problem.df, is_capped=False)]
        return cls._of(problem, _core.Rule.from_knots(problem._native, knots, [0, 0], [d, d]))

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
        return cls._of(problem, naive_rule(problem, level))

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
            A new file, or a saved rule to replace. A failure leaves an old file whole.
        """
        from .._storage import files

        files.check_replaceable(path, "rule")
        files.write({path: files.encoded(self.__getstate__())[0]})

    @property
    def problem(self) -> Problem:
        """The design, degrees of freedom and confidence that the rule is for."""
        return self._problem

    @property
    def r(self) -> float:
        """The size of x from which the intervals are the standard ones."""
        return self._native.r

    @property
    def knots(self) -> Array:
        """Where the polynomial pieces of b and s meet, from 0 to r."""
        return _checks.read_only(self._native.breaks)

    @property
    def lam(self) -> float | None:
        """The λ that the rule was optimised for, if it was."""
        found = self.diagnostics
        return None if found is None or found.method == CLOSED_FORM else found.lam

    @property
    def max_loss(self) -> float | None:
        """The cap on a wrong belief's cost in squared width, if this is a capped rule."""
        return None if self.diagnostics is None else self.diagnostics.max_loss

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How the optimisation ended, if there was one."""
        return self._diagnostics

    def b(self, x: ArrayLike) -> Any:
        """Return the shift of the centres, in standard errors.

        Parameters
        ----------
        x : array_like
            The t statistic of the effect believed to be zero.

        Returns
        -------
        float or ndarray
            With the shape of `x`.
        """
        return unboxed(self._native.b(_checks.floats(x, "x")))

    def s(self, x: ArrayLike) -> Any:
        """Return the half-width, in standard errors.

        Parameters
        ----------
        x : array_like
            The t statistic of the effect believed to be zero.

        Returns
        -------
        float or ndarray
            With the shape of `x`.
        """
        return unboxed(self._native.s(_checks.floats(x, "x")))

    def coverage(self, gamma: ArrayLike, *, tol: float = 1e-8) -> Any:
        """Return the probability that every interval covers.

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
        tol = _checks.real(tol, "tol")
        if 0 < tol < _core.SMALLEST_TOLERANCE:
            raise ValueError(f"tol must be at least {_core.SMALLEST_TOLERANCE:g}, not {tol:g}")
        return unboxed(_core.coverage(self._native, points, tol))

    def scaled_volume(self, gamma: ArrayLike) -> Any:
        """Return the expected product of the lengths, over the standard intervals'.

        It is right to about 1e-9.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.

        Returns
        -------
        float or ndarray
            With the shape of `gamma`.
        """
        return unboxed(_core.scaled_volume(self._native, _checks.floats(gamma, "gamma")))

    def sample_size_ratio(self, gamma: ArrayLike) -> Any:
        """Return the squared expected width, over the standard intervals'.

        With σ known, that is the ratio of the runs that they need. With few df it overstates the
        change in runs, as more runs would bring more df.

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
        return self._problem._ratio_of_volume(self.scaled_volume(gamma))

    def criterion(self, lam: float) -> float:
        """Return what `optimize` minimises: λ ∫ (e − 1) dγ + e(0) − 1, for the volume e.

        Parameters
        ----------
        lam : float
            λ, the weight on the volume where the belief is wrong.

        Returns
        -------
        float
            The standard rule has 0.
        """
        return _core.criterion(self._native, _checks.real(lam, "lam"))

    def min_coverage(self) -> Extreme:
        """Return the least coverage over all γ.

        Returns
        -------
        Extreme
        """
        return self._lowest_coverage()

    def max_sample_size_ratio(self) -> Extreme:
        """Return the greatest sample-size ratio: the worst cost of a wrong belief.

        Returns
        -------
        Extreme
        """
        return self._worst_ratio()

    def power(self, effect: ArrayLike, gamma: ArrayLike = 0) -> Any:
        """Return the chance that a contrast's interval excludes 0, within 1e-7.

        Parameters
        ----------
        effect : array_like
            The contrast's true value, in standard errors.
        gamma : array_like
            How wrong the belief is, in standard errors. It broadcasts against `effect`.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.contrast(0.707, df=8), lam=0.02, max_loss=0.1)
        >>> rule.power(3, gamma=[0, 4]).round(2)
        array([0.82, 0.59])
        """
        return unboxed(_core.power(self._native, *_paired(effect=effect, gamma=gamma)))

    def one_sided_error(self, gamma: ArrayLike) -> Any:
        """Return the chance that a contrast's interval lies wholly above the truth, within 1e-7.

        Wholly below is the same at −γ. Only their sum is held to `1 − confidence`, so one end of
        the interval is no one-sided test.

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
        >>> rule = priorci.optimize(priorci.Problem.contrast(0.707, df=8), lam=0.02, max_loss=0.1)
        >>> rule.one_sided_error([-3, 0, 3]).round(3)
        array([0.035, 0.025, 0.015])
        """
        return unboxed(_core.one_sided_error(self._native, _checks.floats(gamma, "gamma")))

    def power_ratio(self, gamma: ArrayLike, power: ArrayLike = 0.8) -> Any:
        """Return the squared effect that has that power, over the standard interval's.

        With σ known, that is the ratio of the runs that they need. The effect is positive; for a
        negative one, reverse the sign of γ. A wrong belief shifts the interval as well as widening
        it, so this cost is larger than `sample_size_ratio`'s.

        Parameters
        ----------
        gamma : array_like
            How wrong the belief is, in standard errors.
        power : array_like
            Between `1 − confidence` and 1. It broadcasts against `gamma`.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> rule = priorci.optimize(priorci.Problem.contrast(0.707, df=8), lam=0.02, max_loss=0.1)
        >>> rule.power_ratio([0, 4]).round(2)
        array([0.83, 1.37])
        """
        points, powers = _paired(gamma=gamma, power=power)
        problem = self.problem
        wanted, places = np.unique(powers, return_inverse=True)
        _checks.powers(wanted, problem.confidence)
        effects = _core.effect_for_power(self._native, points, powers)
        standard = [_core.standard_effect(problem.df, problem.critical_value, p) for p in wanted]
        return unboxed((effects / np.array(standard)[places].reshape(powers.shape)) ** 2)

    def simulate(self, gamma: ArrayLike, *, size: int = 100_000, rng: Any = None) -> Simulation:
        """Return coverage and scaled volume from simulated experiments.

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
        """
        return simulate(self.problem, self._native, gamma, size, rng)

    def apply(self, estimates: ArrayLike, sigma: ArrayLike) -> Intervals:
        """Return the intervals for one experiment or a batch.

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
        return _intervals_class()._by_rule(self._as_set(), estimates, sigma)

    def plot(self, ax: Any = None) -> Any:
        """Draw b, s, the coverage and the squared width: the paper's Figures 1 and 2.

        For a contrast, the last also shows the power.

        Parameters
        ----------
        ax : four matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        ndarray of matplotlib.axes.Axes
        """
        from .._report.price_plots import plot_rule

        return plot_rule(self._table(), ax)

    @remembered
    def _lowest_coverage(self) -> Extreme:
        return lowest_coverage(self._native)

    @remembered
    def _saving(self) -> _core.Curve:
        return saving_curve(self._native)

    @remembered
    def _worst_ratio(self) -> Extreme:
        volume, gamma = max_volume(self._native, self._saving())
        return Extreme(self._problem._ratio_of_volume(volume), gamma)

    def _range_above(self, ratio: float) -> tuple[float, float] | None:
        """Return the range of γ with a sample-size ratio above that, or None."""
        return range_above(self._saving(), self._problem._volume_of_ratio(ratio))

    @remembered
    def _is_standard(self) -> bool:
        x = np.linspace(0, self.r, 101)
        return bool((self.s(x) == self._problem.critical_value).all() and not self.b(x).any())

    def _for_problem(self, problem: Problem) -> Rule:
        """Return the same b and s for a problem that differs only in signs, order or scale."""
        old = self._native
        native = _core.Rule(problem._native, old.breaks, old.b_coefficients, old.s_coefficients)
        rule = Rule._of(problem, native, self._diagnostics)
        rule._cache = self._cache  # none of those searches depends on what differs
        return rule

    def _table(self) -> RuleTable:
        """Return what reports read of this rule."""
        missed = self.diagnostics and not self.diagnostics.reached_goal
        return RuleTable(
            rules=self._as_set(),
            counts=self.problem._counts,
            loadings=self.problem.loadings,
            scales=self.problem.scales,
            knots=self.knots,
            r=self.r,
            b=self.b,
            s=self.s,
            coverage=self.coverage,
            min_coverage=lambda: self.min_coverage().value,
            missed_goal=self.diagnostics.message if self.diagnostics and missed else None,
        )

    def _as_set(self) -> OneRule:
        """Return this rule as the rules of an analysis, which can apply it and state its price."""
        if self._alone is None:
            from .one_rule import OneRule  # which imports this module

            self._alone = OneRule.of(self)
        return self._alone

    def _exported(self) -> bytes:
        """Return the rule's fields in an exported plan."""
        breaks = self._native.breaks
        b = self._native.b_coefficients
        s = self._native.s_coefficients
        order = pack_counts(len(b) // (len(breaks) - 1))
        return (
            pack_reals(self._problem.critical_value)
            + pack_list(breaks)
            + order
            + pack_reals([b, s])
        )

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
        from .._report.plans import rule_report

        return rule_report(self._table()).text()

    def _repr_html_(self) -> str:
        from .._report.plans import rule_report

        return rule_report(self._table()).html()

    def _record(self) -> Record:
        """Return the rule as a saved file holds it. b and s are [piece][ascending power]."""
        native = self._native
        pieces = len(self._native.breaks) - 1
        return {
            "problem": self._problem._record(),
            "knots": native.breaks,
            "b": np.reshape(native.b_coefficients, (pieces, -1)).tolist(),
            "s": np.reshape(native.s_coefficients, (pieces, -1)).tolist(),
            "diagnostics": self._diagnostics and self._diagnostics._record(),
        }

    def __getstate__(self) -> Record:
        return {"format": RULE_FORMAT} | self._record()

    def __setstate__(self, state: Record) -> None:
        """Take the rule from a pickle or a saved file, of any format. The core checks b and s."""
        record = migrated_rule(state)
        problem = Problem.__new__(Problem)
        diagnostics = None
        problem.__setstate__(record["problem"])
        knots = _checks.vector(record["knots"], "knots", _core.MOST_KNOTS)
        b = _checks.floats(record["b"], "b")
        s = _checks.floats(record["s"], "s")
        native = _core.Rule(problem._native, knots, b.ravel(), s.ravel())
        if record["diagnostics"] is not None:
            diagnostics = Diagnostics.__new__(Diagnostics)
            diagnostics.__setstate__({"format": RULE_FORMAT, **record["diagnostics"]})
        self._set(problem, native, diagnostics)


def checked_rule(rule: Any) -> Rule | None:
    if isinstance(rule, (str, os.PathLike)):
        raise TypeError("rule must be a priorci.Rule: open a saved one with Rule.load")
    return None if rule is None else _checks.instance(rule, Rule, "rule")


@functools.cache
def _intervals_class() -> type[Intervals]:
    """Return the class `Intervals`, which imports this module and so cannot be imported at its top.

    The result is cached, as even a repeated import takes as long as `apply` does.
    """
    from .._api.intervals import Intervals

    return Intervals


def _paired(**arguments: ArrayLike) -> tuple[Array, Array]:
    """Return two arguments as arrays of one shape, with any series aligned by their labels."""
    first, second = _labels.aligned(arguments)
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        names = " and ".join(arguments)
        raise ValueError(
            f"{names} do not broadcast: their shapes are {first.shape} and {second.shape}"
        ) from None
    return first, second
