"""A rule: the functions b and s, and what they do."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, _curve, _naive, _simulation, _splines
from ._checks import Array, unboxed
from ._curve import Extreme
from ._diagnostics import Diagnostics
from ._intervals import Intervals
from ._problem import Problem
from ._simulation import Simulation

_FORMAT = 1  # of files and pickles


def default_r(problem: Problem) -> float:
    """Gives both of the paper's choices: 8 at 4 degrees of freedom, and 6 for a known σ."""
    return 6 + 8 / problem.df


class Rule:
    """How far to shift the intervals, b(x), and how wide to make them, s(|x|).

    x is the t statistic of the effect believed to be zero, and γ is that effect's true size in
    standard errors. Functions of x or γ take a number or an array of any shape, and return the
    same. Immutable and picklable. Make one with `priorci.optimize` or a class method.
    """

    __slots__ = ("_diagnostics", "_native", "_problem", "_worst")
    _diagnostics: Diagnostics | None
    _native: _core.Rule
    _problem: Problem
    _worst: Extreme | None

    def __init__(self) -> None:
        raise TypeError("make a Rule with priorci.optimize, or with Rule.from_knots and its kin")

    @classmethod
    def _wrap(
        cls, problem: Problem, native: _core.Rule, diagnostics: Diagnostics | None = None
    ) -> Rule:
        rule = cls.__new__(cls)
        rule._problem, rule._native, rule._diagnostics = problem, native, diagnostics
        rule._worst = None
        return rule

    @classmethod
    def from_knots(cls, problem: Problem, knots: ArrayLike, b: ArrayLike, s: ArrayLike) -> Rule:
        """The paper's cubic splines through a value of b and of s at every knot, from 0 to r.

        b is 0 at both ends and s ends at the critical value, each within 1e-6. Nothing here keeps
        the coverage: check it with `min_coverage`.
        """
        _checks.instance(problem, Problem, "problem")
        named = (knots, "knots"), (b, "b"), (s, "s")
        values = [_checks.vector(value, name, _core.MOST_KNOTS).tolist() for value, name in named]
        return cls._wrap(problem, _core.Rule.from_knots(problem._native, *values))

    @classmethod
    def from_splines(cls, problem: Problem, b: Any, s: Any) -> Rule:
        """A rule from two SciPy `PPoly`s that cover [0, r], with the ends of `from_knots`."""
        _checks.instance(problem, Problem, "problem")
        return cls._wrap(problem, _splines.rule(problem, b, s))

    @classmethod
    def standard(cls, problem: Problem) -> Rule:
        """The intervals that ignore the prior information: Tukey's, or Student's."""
        d = _checks.instance(problem, Problem, "problem").critical_value
        return cls.from_knots(problem, [0, default_r(problem)], [0, 0], [d, d])

    @classmethod
    def naive(cls, problem: Problem, level: float = 0.05) -> Rule:
        """Test the effect, and drop it if it is not significant. This loses coverage.

        The paper's Remarks 5.2 and 5.3, for a 2×2 design with equal counts.
        """
        _checks.instance(problem, Problem, "problem")
        return cls._wrap(problem, _naive.rule(problem, level))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Rule:
        """Read a rule that `save` wrote. Raises ValueError if the file is damaged or too new."""
        from . import _storage

        rule = cls.__new__(cls)
        _storage.load(path, _FORMAT, rule.__setstate__)
        return rule

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule as JSON, exact to the last bit. A failure leaves an old file whole."""
        from . import _storage

        _storage.save(path, self.__getstate__())

    @property
    def problem(self) -> Problem:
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
    def diagnostics(self) -> Diagnostics | None:
        """How the optimisation ended, if there was one."""
        return self._diagnostics

    def b(self, x: ArrayLike) -> Any:
        """The shift of the centres, in standard errors."""
        return unboxed(self._native.b(_checks.floats(x, "x")))

    def s(self, x: ArrayLike) -> Any:
        """The half-width, in standard errors."""
        return unboxed(self._native.s(_checks.floats(x, "x")))

    def coverage(self, gamma: ArrayLike, *, tol: float = 1e-8) -> Any:
        """The probability that every interval covers, within `tol` (at least 1e-12)."""
        points = _checks.floats(gamma, "gamma")
        return unboxed(_core.coverage(self._native, points, _checks.real(tol, "tol")))

    def scaled_volume(self, gamma: ArrayLike) -> Any:
        """The expected product of the intervals' lengths, over that of the standard intervals."""
        return unboxed(_core.scaled_volume(self._native, _checks.floats(gamma, "gamma")))

    def sample_size_ratio(self, gamma: ArrayLike) -> Any:
        """The runs that this rule needs to match one run's worth of the standard intervals."""
        return self._problem._sample_size_ratio(self.scaled_volume(gamma))

    def criterion(self, lam: float) -> float:
        """λ ∫ (e(γ) − 1) dγ + e(0) − 1, where e is the scaled volume. The standard rule has 0."""
        return _core.criterion(self._native, _checks.real(lam, "lam"))

    def min_coverage(self) -> Extreme:
        """The least coverage over all γ."""
        return _curve.min_coverage(self._native)

    def max_sample_size_ratio(self) -> Extreme:
        """The greatest sample-size ratio over all γ: the worst cost of a wrong belief."""
        if self._worst is None:
            volume, gamma = _curve.max_volume(self._native)
            self._worst = Extreme(self._problem._sample_size_ratio(volume), gamma)
        return self._worst

    def apply(self, estimates: ArrayLike, sigma: ArrayLike) -> Intervals:
        """The intervals for one experiment or a batch.

        Parameters
        ----------
        estimates
            The last axis holds the cell means in standard order, or (θ̂, τ̂). Leading axes are a
            batch. An experiment with a NaN or an infinity gets NaNs.
        sigma
            The estimated standard deviation of one observation, broadcast against the batch.
        """
        return Intervals._compute(self, estimates, sigma)

    def simulate(self, gamma: ArrayLike, *, size: int = 100_000, rng: Any = None) -> Simulation:
        """Coverage and scaled volume from `size` simulated experiments at each γ.

        `rng` is a NumPy generator or a seed.
        """
        return _simulation.simulate(self, gamma, size, rng)

    def plot(self, ax: Any = None) -> Any:
        """Draw b, s, the coverage and the sample-size ratio: the paper's Figures 1 and 2.

        Takes four Matplotlib axes, or makes them, and returns them as an array.
        """
        from ._output import plots

        return plots.plot_rule(self, ax)

    def _for(self, problem: Problem) -> Rule:
        """The same functions for a problem that differs only in signs, order or scale."""
        old = self._native
        native = _core.Rule(problem._native, old.breaks, old.b_coefficients, old.s_coefficients)
        rule = self._wrap(problem, native, self._diagnostics)
        rule._worst = self._worst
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
        return f"<Rule: r={self.r:.4g}, {len(self.knots)} knots{lam}, for {self._problem!r}>"

    def __str__(self) -> str:
        from ._output import summary, text

        return text.render(summary.of_rule(self))

    def _repr_html_(self) -> str:
        from ._output import html, summary

        return html.render(summary.of_rule(self))

    # Pickles and files hold the same record: see docs/reference.md, "Saved rules".
    def __getstate__(self) -> dict[str, Any]:
        native, pieces = self._native, len(self._native.breaks) - 1
        return {
            "format": _FORMAT,
            "problem": self._problem.__getstate__(),
            "knots": native.breaks,
            "b": np.reshape(native.b_coefficients, (pieces, -1)).tolist(),
            "s": np.reshape(native.s_coefficients, (pieces, -1)).tolist(),
            "diagnostics": self._diagnostics and dataclasses.asdict(self._diagnostics),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] != _FORMAT:
            raise ValueError(f"this rule has format {state['format']}: upgrade priorci to read it")
        self._problem = Problem.__new__(Problem)
        self._problem.__setstate__(state["problem"])
        knots = _checks.vector(state["knots"], "knots", _core.MOST_KNOTS)
        b, s = _checks.floats(state["b"], "b"), _checks.floats(state["s"], "s")
        self._native = _core.Rule(self._problem._native, knots, b.ravel(), s.ravel())
        saved = state["diagnostics"]
        self._diagnostics = None if saved is None else Diagnostics._checked(saved)
        self._worst = None
