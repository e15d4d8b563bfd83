"""The part of `Rule` that says what it is: its problem, its tuning, and the functions b and s."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._checks import Array, unboxed
from .diagnostics import Diagnostics
from .problem import Problem
from .rule_data import RuleData


class Functions:
    __slots__ = ("_data",)
    _data: RuleData

    @property
    def _native(self) -> _core.Rule:
        return self._data.native

    @property
    def problem(self) -> Problem:
        """The design, degrees of freedom and confidence that the rule is for."""
        return self._data.problem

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
        return None if self.diagnostics is None else self.diagnostics.lam

    @property
    def max_loss(self) -> float | None:
        """The cap on a wrong belief's cost in width, if this is a capped rule."""
        return None if self.diagnostics is None else self.diagnostics.max_loss

    @property
    def diagnostics(self) -> Diagnostics | None:
        """How the optimisation ended, if there was one."""
        return self._data.diagnostics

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
