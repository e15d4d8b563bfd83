"""The part of `Plan` that says what it gains and costs, and how many runs it needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Array
from .._plan import facts, sizing
from .._plan.sizing import Replicates
from .._report import html, plain, rule_plots, summary
from .._rules.behaviour import check_power
from .plan_making import Making


class Pricing(Making):
    __slots__ = ()

    def power(self, difference: ArrayLike, *, sigma: ArrayLike = 1, gamma: ArrayLike = 0) -> Array:
        """The chance that each interval excludes 0.

        Each argument is a number or an array. An array whose last axis has one value for each
        interval gives each its own; any other array gets a last axis for them.

        Parameters
        ----------
        difference : array_like
            The true value of what the interval is for. With `log`, it is the log of a ratio.
        sigma : array_like
            The true standard deviation of one run.
        gamma : array_like
            How wrong the belief is, in each interval's own standard errors.

        Returns
        -------
        ndarray
            With the intervals on the last axis.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.power(2.5).round(2), plan.standard.power(2.5).round(2)
        (array([0.86, 0.86, 0.86]), array([0.81, 0.81, 0.81]))
        """
        plan = self._settled
        if plan.reduction is None:
            raise ValueError(
                "this plan has no covariance, and so no one power: make it with the covariance or "
                "the se that you expect"
            )
        count, arguments = len(plan.reduction.errors), []
        for name, given in (("difference", difference), ("sigma", sigma), ("gamma", gamma)):
            values = _checks.floats(given, name)
            arguments.append(values if values.shape[-1:] in ((count,), (1,)) else values[..., None])
        if not ((arguments[1] > 0) & np.isfinite(arguments[1])).all():
            raise ValueError(f"sigma must be positive and finite, not {_checks.brief(sigma)}")
        try:
            effect, scale, wrong, errors = np.broadcast_arrays(*arguments, plan.reduction.errors)
        except ValueError:
            raise ValueError("the shapes of difference, sigma and gamma do not broadcast") from None
        return sizing.power(plan.rules, effect / scale / errors, wrong)

    def replicates(
        self,
        *,
        sigma: float,
        difference: float | None = None,
        power: float = 0.8,
        half_width: float | None = None,
    ) -> Replicates:
        """The fewest runs in every cell that give each interval a power, or an expected half-width.

        It is for an experiment with no blocks, or with one term of complete blocks. Each size has
        its own df and its own rules, and any covariates are taken as balanced.

        Parameters
        ----------
        sigma : float
            The standard deviation of one run that you expect.
        difference : float, optional
            The size, of either sign, that is to be detected. With `log`, it is the log of a ratio.
        power : float
            The chance of detecting it.
        half_width : float, optional
            In place of `difference`: the most that an interval's expected half-width may be.

        Returns
        -------
        Replicates
            For the standard intervals, if the belief is right, and at worst.

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> print(plan.replicates(sigma=1.5, difference=3))
        Runs in every cell: 6 for the standard intervals, 6 if the belief is right, and 8 at worst.
        The belief saves no whole replicate here.
        """
        plan = self._settled
        if plan.runs is None:
            raise ValueError(
                "replicates is for an experiment's plan, and this one has no runs to scale: use "
                "power"
            )
        if (difference is None) == (half_width is None):
            raise ValueError(
                "give the difference to detect, or the half_width to reach, but not both"
            )
        sigma = _checks.positive(sigma, "sigma")
        if half_width is not None:
            return sizing.replicates(
                plan, plan.runs, _checks.positive(half_width, "half_width") / sigma, None
            )
        size = _checks.positive(
            abs(_checks.real(difference, "difference")), "the size of difference"
        )
        check_power(np.array([wanted := _checks.real(power, "power")]), self.confidence)
        return sizing.replicates(plan, plan.runs, size / sigma, wanted)

    def plot(self, ax: Any = None) -> Any:
        """Draw the runs needed for the same width and power, against how wrong the belief is.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> runs = priorci.layout({"feed": ["plain", "rich"], "breed": 3}, replicates=4)
        >>> plan = priorci.Plan.compare(runs, ["feed", "breed"], of="feed")
        >>> plan.plot().get_ylabel()
        "Runs needed, over the standard intervals'"
        """
        return rule_plots.plot_plan(
            facts.of_plan(self._settled, self._checksum), facts.curves(self._settled), ax
        )

    def _summary(self) -> summary.Summary:
        return summary.of_plan(
            facts.of_plan(self._settled, self._checksum), facts.numbers(self._settled)
        )

    def __str__(self) -> str:
        return plain.render(self._summary())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html.render(self._summary())
