"""The variances of random terms, by restricted maximum likelihood (REML), with none below 0.

σ² is profiled out, so the search is over each term's variance as a ratio to σ². The symbols are
those of `random_terms`.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import optimize

from .. import _core
from .._checks import Array
from .random_terms import RandomTerms, Weighting

LARGEST_RATIO = 1e9  # past this, the runs' own variance is lost in the rounding of the term's
_MOST_STEPS = 200
_MOST_HALVINGS = 30
# These are compared with the fall in the deviance that a step predicts.
NEAR = 1.0  # under this, Newton's step is better than Fisher's
_SURE = 1e-4  # under this the step is taken untested, as the test would see mostly rounding
_SETTLED = 1e-10  # after such a step the ratios are right to about ten digits
_MOST_SHRINKING = 1e-3  # of σ² in one step


class Fit:
    """Generalised least squares at those ratios, from the residuals of ordinary least squares."""

    def __init__(self, terms: RandomTerms, ratios: Array, residuals: Array) -> None:
        self.ratios = ratios
        self._terms = terms
        self._length = _core.norm(residuals)
        self._weighting = Weighting(terms, ratios)
        totals = terms.marks.T @ (residuals / self._length)  # so the sum of squares starts at 1
        self._scores = self._weighting.r_times(totals[:, None])  # ZᵀPy
        self._effects = self._weighting.diagonal * self._scores[:, 0]  # of the units, predicted
        self._squares = 1 - totals @ self._effects  # yᵀPy

    @property
    def sigma(self) -> float:
        """The estimated standard deviation of one run within its units."""
        return self._length * math.sqrt(self._squares / self._terms.df)

    @property
    def change_of_means(self) -> Array:
        """The generalised least-squares cell means, less the ordinary ones."""
        result: Array = -self._length * self._effects @ self._terms.sums
        return result

    @property
    def deviance(self) -> float:
        """Twice the negative log of the restricted likelihood, up to a constant."""
        if self._squares <= 0:
            return math.inf
        return float(self._weighting.log_determinant + self._terms.df * math.log(self._squares))

    def step(self) -> tuple[Array, float]:
        """Return a step that leaves no ratio negative, and the fall that it predicts.

        It is Fisher's scoring step when far from the optimum, and Newton's when near.
        """
        df = self._terms.df
        information = 2 * self._weighting.information()
        squares = information[:-1, :-1]
        traces = information[:-1, -1]
        shares = np.bincount(self._terms.term_of, self._scores[:, 0] ** 2) / self._squares
        gradient = traces - df * shares
        step = bounded_step(squares - np.outer(traces, traces) / df, gradient, self.ratios)
        if -gradient @ step < NEAR:
            forms = self._weighting.s_forms(self._scores)[:, :, 0, 0] / self._squares
            hessian = df * (2 * forms - np.outer(shares, shares)) - squares
            with contextlib.suppress(np.linalg.LinAlgError):
                step = bounded_step(hessian, gradient, self.ratios)
        # What the terms gain, σ² loses. Allowing for that, a balanced design needs only one step.
        shrinking = np.clip(1 - traces @ step / df, _MOST_SHRINKING, 1)
        return step / shrinking, float(-gradient @ step)

    def after(self, step: Array) -> Array:
        return np.maximum(self.ratios + step, 0)


class Point(Protocol):
    """A fit at some variances, from which a search can go on."""

    @property
    def deviance(self) -> float: ...

    def step(self) -> tuple[Array, float]:
        """Return a step, and the fall in the deviance that it predicts."""

    def after(self, step: Array) -> Array:
        """Return the variances to which that step leads."""


def search(fit_at: Callable[[Array], Point], start: Array) -> tuple[Array, Array | None]:
    """Return the variances of least deviance, with None, or else the last ones and the last step.

    Each step is halved until it lowers the deviance.
    """
    variances, fit, step = start, fit_at(start), np.zeros(len(start))
    with contextlib.suppress(np.linalg.LinAlgError):
        for _ in range(_MOST_STEPS):
            step, fall = fit.step()
            if fall < _SETTLED:
                return fit.after(step), None
            for halvings in range(_MOST_HALVINGS):
                trial = fit_at(variances := fit.after(step / 2**halvings))
                if trial.deviance < (math.inf if fall < _SURE else fit.deviance):
                    break
            fit = trial
            if variances.max() > LARGEST_RATIO:
                break
    return variances, step


def estimated_ratios(terms: RandomTerms, residuals: Array) -> Array:
    """Return each term's REML variance over σ², from the residuals of ordinary least squares."""
    ratios, unsettled = search(lambda at: Fit(terms, at, residuals), np.ones(len(terms.names)))
    if unsettled is None:
        return ratios
    raise ValueError(
        f"the variance of the random term {terms.names[int(ratios.argmax())]!r} did not "
        "converge, as happens when the runs within its units hardly vary. If they are copies of "
        "one measurement, keep one of them, or average them with `unit`"
    )


def bounded_step(curvature: Array, gradient: Array, ratios: Array) -> Array:
    """Return the best step of a quadratic model that leaves no ratio negative."""
    step = np.zeros(len(ratios))
    is_free = (ratios > 0) | (gradient < 0)
    if is_free.any():
        factor = np.linalg.cholesky(curvature[np.ix_(is_free, is_free)])
        scale = np.linalg.norm(factor, axis=1)
        wanted = factor.T @ ratios[is_free] - np.linalg.solve(factor, gradient[is_free])
        step[is_free] = optimize.nnls(factor.T / scale, wanted)[0] / scale - ratios[is_free]
    return step
