"""The part of `Rule` that says what it does at each γ: coverage, width and power."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array, unboxed
from . import simulation
from .extremes import Extreme
from .functions import Functions
from .problem import ratio_of_volume
from .simulation import Simulation


class _ToleranceError(ValueError, _core.ConvergenceError):
    """A `tol` past its limit is a bad argument, and also one that no quadrature can reach."""


class Behaviour(Functions):
    __slots__ = ()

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
        points, tol = _checks.floats(gamma, "gamma"), _checks.real(tol, "tol")
        if 0 < tol < _core.SMALLEST_TOLERANCE:
            raise _ToleranceError(f"tol must be at least {_core.SMALLEST_TOLERANCE:g}, not {tol:g}")
        return unboxed(_core.coverage(self._native, points, tol))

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
        """The runs that this rule needs for the same expected width, over the standard intervals'.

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
        return ratio_of_volume(self.problem, self.scaled_volume(gamma))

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
        return self._data.min_coverage()

    def max_sample_size_ratio(self) -> Extreme:
        """The greatest sample-size ratio over all γ: the worst cost of a wrong belief, in width.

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
        return self._data.worst_ratio()

    def power(self, effect: ArrayLike, gamma: ArrayLike = 0) -> Any:
        """The chance that a contrast's interval excludes 0, within 1e-7.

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
        """The chance that a contrast's interval lies wholly above the truth, within 1e-7.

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
        """The runs that a contrast's interval needs for that power, over the standard interval's.

        The effect is positive; for a negative one, reverse the sign of γ. A wrong belief shifts the
        interval as well as widening it, so this cost is larger than `sample_size_ratio`'s.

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
        check_power(wanted, problem.confidence)
        effects = _core.effect_for_power(self._native, points, powers)
        standard = [_core.standard_effect(problem.df, problem.critical_value, p) for p in wanted]
        return unboxed((effects / np.array(standard)[places].reshape(powers.shape)) ** 2)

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
        return simulation.simulate(self.problem, self._native, gamma, size, rng)


def check_power(powers: Array, confidence: float) -> None:
    if (wrong := powers[~((powers > 1 - confidence + 1e-9) & (powers < 1))]).size:
        hint = f": for {wrong[0]:g}%, give {wrong[0] / 100:g}" if 1 < wrong[0] < 100 else ""
        raise ValueError(
            f"power must be over {1 - confidence:.6g}, which needs no effect at all, and under 1, "
            f"not {wrong[0]:g}{hint}"
        )


def _paired(**arguments: ArrayLike) -> tuple[Array, Array]:
    first, second = (_checks.floats(value, name) for name, value in arguments.items())
    try:
        first, second = np.broadcast_arrays(first, second)
    except ValueError:
        names = " and ".join(arguments)
        raise ValueError(
            f"{names} do not broadcast: their shapes are {first.shape} and {second.shape}"
        ) from None
    return first, second
