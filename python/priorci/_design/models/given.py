"""Estimates that the user has already made, with their covariance or standard errors."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ... import _checks, _labels
from ..._checks import Array
from ..._labels import Axis
from ..observed import Observed
from .covariance import correlated_errors, independent_errors
from .design import ModelDesign, Naming


class Given:
    """Reads the arguments in turn, and aligns each with the labels of those before it."""

    def __init__(self, names: Any = None, size: int | None = None) -> None:
        self._coefficients, self._rows = Axis("coefficients", names), Axis("rows")
        self.size = size if names is None else len(names)
        self.spread: Array | None = None
        self.is_matrix = False

    def estimates(self, given: Any) -> Array:
        values = self._by_row(given, "estimates")
        if not values.ndim or not values.shape[-1]:
            raise ValueError("the last axis of estimates must hold the coefficients")
        if self.size not in (None, values.shape[-1]):
            raise ValueError(
                f"the last axis of estimates must hold the plan's {self.size} coefficients, in the "
                f"order of its names, but its shape is {values.shape}"
            )
        self.size = values.shape[-1]
        return values

    def errors(self, covariance: Any, se: Any) -> None:
        if (covariance is None) == (se is None):
            raise ValueError(
                "give the estimates' covariance, or their se if they are independent, but not both"
            )
        self.is_matrix = se is None
        spread = self._matrix(covariance) if self.is_matrix else self._by_row(se, "se")
        if not spread.ndim and self.size and not self.is_matrix:
            spread = np.full(self.size, spread)
        self.size = self.size or (spread.shape or (1,))[-1]
        if spread.shape[-self._axes :] != (self.size,) * self._axes:
            raise ValueError(
                f"there are {self.size} coefficients, so the shape of {self._argument} must end in "
                f"{(self.size,) * self._axes}, but it is {spread.shape}"
            )
        self.spread = spread

    @property
    def has_one_covariance(self) -> bool:
        return self.spread is not None and self.spread.ndim == self._axes

    def design(self, df: float) -> ModelDesign:
        labels, errors_of = self._coefficients.labels, None
        if self.spread is not None and self.has_one_covariance:
            if self.is_matrix:
                errors_of = functools.partial(correlated_errors, self.spread, "covariance")
            elif (np.isfinite(self.spread) & (self.spread >= 0)).all():
                errors_of = functools.partial(independent_errors, self.spread)
            else:
                shown = _checks.brief(self.spread.tolist())
                raise ValueError(f"se must be finite and not negative, not {shown}")
        kind = "covariance" if self.is_matrix else "standard errors"
        return ModelDesign(
            naming=Naming(self.size or 0, None if labels is None else list(labels)),
            df=df,
            errors_of=errors_of,
            approximation=f"the given {kind}",
        )

    def observed(self, values: Array, sigma: Any, by_row: bool) -> Observed:
        """Broadcast to one batch. `by_row` gives each row the errors, even if they are shared."""
        labelled = _labels.read(sigma, "sigma")
        sigma = self._rows.align(labelled.values, labelled.last, "sigma")
        spread = self.spread if by_row else None
        shapes = {"estimates": values.shape[:-1], "sigma": sigma.shape}
        if spread is not None:
            shapes[self._argument] = spread.shape[: -self._axes]
        try:
            batch = np.broadcast_shapes(*shapes.values())
        except ValueError:
            each = ", ".join(f"{shape} for {name}" for name, shape in shapes.items())
            raise ValueError(f"the batch's shapes do not broadcast: they are {each}") from None
        return Observed(
            _spread_over(values, batch, 1),
            _spread_over(sigma, batch, 0) if sigma.ndim else float(sigma),
            None if spread is None else _spread_over(spread, batch, self._axes),
            self.is_matrix,
        )

    @property
    def _argument(self) -> str:
        return "covariance" if self.is_matrix else "se"

    @property
    def _axes(self) -> int:
        return 2 if self.is_matrix else 1

    def _by_row(self, given: Any, argument: str) -> Array:
        values, rows, columns = _labels.read(given, argument)
        values = self._coefficients.align(values, columns, argument)
        return self._rows.align(values, rows, argument, axis=-2)

    def _matrix(self, given: Any) -> Array:
        """An axis with no labels of its own is in the order of the other."""
        values, rows, columns = _labels.read(given, "covariance")
        if values.ndim < 2 or values.shape[-1] != values.shape[-2]:
            return values
        both = Axis("covariance's columns", columns)
        values = both.align(values, rows, "the rows of covariance", axis=-2)
        for axis in (-1, -2):
            values = self._coefficients.align(values, both.labels, "covariance", axis, True)
        return values


def _spread_over(values: Array, batch: tuple[int, ...], axes: int) -> Array:
    """No copy is made of what has the batch's shape already."""
    return np.ascontiguousarray(np.broadcast_to(values, batch + values.shape[values.ndim - axes :]))
