"""The result of applying a rule."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core, _description
from ._checks import Array
from ._description import Description

if TYPE_CHECKING:
    from ._rule import Rule

_MOST_COPIED = 1 << 19  # estimates; a larger batch is kept by reference
_BOUNDS = _core.LOW | _core.HIGH


class Intervals:
    """Confidence intervals for one experiment or a batch, with the intervals on the last axis.

    `low` and `high` are computed at once, and the other arrays when first read. A batch of over
    2¹⁹ estimates is not copied: read what you need before reusing its arrays, or you will get a
    ValueError.
    """

    __slots__ = ("_arrays", "_described", "_estimates", "_fingerprint", "_rule", "_sigma")
    _arrays: dict[int, Array]
    _described: Description | None
    _estimates: Array
    _fingerprint: int
    _rule: Rule
    _sigma: Array | float

    def __init__(self) -> None:
        raise TypeError("Intervals come from priorci.cell_means, priorci.regression or Rule.apply")

    @classmethod
    def _compute(
        cls,
        rule: Rule,
        estimates: ArrayLike,
        sigma: ArrayLike,
        description: Description | None = None,
    ) -> Intervals:
        result = cls.__new__(cls)
        result._fill(rule, estimates, sigma, description)
        return result

    def _fill(
        self, rule: Rule, estimates: ArrayLike, sigma: ArrayLike, description: Description | None
    ) -> None:
        values = _checks.floats(estimates, "estimates")
        if values.shape[-1:] != (len(rule._problem._scales),):
            width = len(rule._problem._scales)
            what = "theta-hat and tau-hat" if width == 2 else f"the {width} cell means"
            raise ValueError(
                f"the last axis of estimates must hold {what}, but its shape is {values.shape}"
            )
        scale: Array | float
        if isinstance(sigma, float) or type(sigma) is int:
            scale = float(sigma)
        else:
            values, scale = _with_sigma(values, _checks.floats(sigma, "sigma"))
        if values.size <= _MOST_COPIED and not isinstance(estimates, list):
            values = values.copy()
        low, high, self._fingerprint = _core.apply(rule._native, values, scale, _BOUNDS)
        self._arrays = {_core.LOW: low, _core.HIGH: high}
        self._rule, self._estimates, self._sigma, self._described = rule, values, scale, description

    @property
    def low(self) -> Array:
        return self._arrays[_core.LOW]

    @property
    def high(self) -> Array:
        return self._arrays[_core.HIGH]

    @property
    def center(self) -> Array:
        return self._array(_core.CENTER)

    @property
    def half_width(self) -> Array:
        return self._array(_core.HALF_WIDTH)

    @property
    def estimate(self) -> Array:
        """The usual estimates: the cell means, or θ̂."""
        self._check_unchanged()
        view = self._estimates[..., : self.low.shape[-1]]
        view.flags.writeable = False
        return view

    @property
    def statistic(self) -> Any:
        """x, the t statistic of the effect believed to be zero, for each experiment."""
        return _checks.unboxed(self._array(_core.STATISTIC))

    @property
    def sigma(self) -> Any:
        """The estimated standard deviation of one observation, for each experiment."""
        self._check_unchanged()
        batch = self._estimates.shape[:-1]
        return np.broadcast_to(self._sigma, batch) if batch else float(self._sigma)

    @property
    def labels(self) -> tuple[Any, ...]:
        """For each cell, a tuple of its factors' levels; for a contrast, its name."""
        return self._description.labels

    @property
    def rule(self) -> Rule:
        return self._rule

    @property
    def standard(self) -> Intervals:
        """The standard intervals for the same data.

        They are for comparison. Reporting whichever set looks better voids the coverage.
        """
        self._check_unchanged()
        standard = self._rule.standard(self._rule.problem)
        return self._compute(standard, self._estimates, self._sigma, self._described)

    @property
    def sample_size_ratio(self) -> Any:
        """The square of these intervals' width over the standard width, for each experiment."""
        return (self._rule.s(self.statistic) / self._rule.problem.critical_value) ** 2

    def to_frame(self, backend: str | None = None) -> Any:
        """A data frame with a row for each interval.

        `backend` is "pandas", "polars" or "pyarrow". By default it is the library that the data
        came in, or else the first of those that is installed.
        """
        from ._output import records

        return records.to_frame(self, backend)

    def plot(self, ax: Any = None) -> Any:
        """Draw the new and the standard intervals, and any observations. Returns the axes."""
        from ._output import plots

        return plots.plot_intervals(self, ax)

    @property
    def _description(self) -> Description:
        return self._described or _description.generic(self._rule.problem)

    def _array(self, which: int) -> Array:
        if which not in self._arrays:
            self._arrays[which] = self._run(which)[0]
        return self._arrays[which]

    def _check_unchanged(self) -> None:
        if self._estimates.size > _MOST_COPIED:
            self._run(0)

    def _run(self, wanted: int) -> list[Array]:
        *arrays, fingerprint = _core.apply(self._rule._native, self._estimates, self._sigma, wanted)
        if fingerprint != self._fingerprint:
            raise ValueError(
                "the estimates or sigma have changed since apply, which does not copy a large "
                "batch: read the result before reusing them, or pass copies"
            )
        return arrays

    def __str__(self) -> str:
        from ._output import summary, text

        return text.render(summary.of_intervals(self))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from ._output import html, summary

        return html.render(summary.of_intervals(self))

    def __getstate__(self) -> dict[str, Any]:
        self._check_unchanged()
        # One experiment goes as plain lists, which any version of NumPy can open.
        description = self._described and dict(vars(self._described))
        if description and description["observations"]:
            description["observations"] = [own.tolist() for own in description["observations"]]
        return {
            "rule": self._rule,
            "estimates": self._estimates if self._estimates.ndim > 1 else self._estimates.tolist(),
            "sigma": self._sigma,
            "description": description,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        saved = state["description"]
        if saved and saved["observations"]:
            saved = saved | {"observations": tuple(map(np.array, saved["observations"]))}
        self._fill(
            state["rule"], state["estimates"], state["sigma"], saved and Description(**saved)
        )


def _with_sigma(estimates: Array, sigma: Array) -> tuple[Array, Array | float]:
    """One sigma for all the experiments, or one for each."""
    if sigma.ndim == 0:
        return estimates, float(sigma)
    if estimates.size <= _MOST_COPIED:
        sigma = sigma.copy()
    try:
        batch = np.broadcast_shapes(estimates.shape[:-1], sigma.shape)
    except ValueError:
        raise ValueError(
            f"sigma has shape {sigma.shape}, which does not broadcast against the batch of "
            f"experiments, of shape {estimates.shape[:-1]}"
        ) from None
    estimates = np.broadcast_to(estimates, (*batch, estimates.shape[-1]))
    return np.ascontiguousarray(estimates), np.ascontiguousarray(np.broadcast_to(sigma, batch))
