"""Estimates that the user has already made, with their covariance or standard errors."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._labels import Axis
from .model import Coefficients, ModelDesign, correlated_root, independent_root
from .observed import Observed


class EstimateReader:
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
        labels, root_of = self._coefficients.labels, None
        if self.spread is not None and self.has_one_covariance:
            if self.is_matrix:
                root_of = functools.partial(correlated_root, self.spread, "covariance")
            elif (np.isfinite(self.spread) & (self.spread >= 0)).all():
                root_of = functools.partial(independent_root, self.spread)
            else:
                shown = _checks.brief(self.spread.tolist())
                raise ValueError(f"se must be finite and not negative, not {shown}")
        kind = "covariance" if self.is_matrix else "standard errors"
        return ModelDesign(
            coefficients=Coefficients(self.size or 0, None if labels is None else list(labels)),
            df=df,
            root_of=root_of,
            approximation=f"the given {kind}",
        )

    def observed(self, values: Array, sigma: Any, by_row: bool) -> Observed:
        """All the arguments as one batch. `by_row` gives each row the errors, even shared ones."""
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


def planned_design(
    covariance: Any, se: Any, names: Any, df: Any, contrasts: list[Any]
) -> ModelDesign:
    """A design with no estimates. Without errors or names, the contrasts show its size."""
    if names is not None and not _checks.is_list(names):
        raise TypeError(f"names must list the coefficients, not {_checks.brief(names)}")
    if names is not None and (not len(names := list(names)) or len(set(names)) < len(names)):
        raise ValueError("names must list each coefficient once")
    reader = EstimateReader(names)
    if names is None and covariance is None and not _checks.is_list(se):
        reader.size = next(filter(None, map(_width, contrasts)), None)
        if reader.size is None:
            raise ValueError(
                "give the coefficients' names, in the order that their estimates will have"
            )
    if covariance is None and se is None:
        return dataclasses.replace(
            reader.design(_checks.degrees_of_freedom(df)),
            approximation="each experiment's own errors",
        )
    reader.errors(covariance, se)
    if not reader.has_one_covariance:
        raise ValueError(
            "a plan takes one covariance, or one set of se. Give neither to serve any, row by row"
        )
    return reader.design(_checks.degrees_of_freedom(df))


def _width(contrasts: Any) -> int | None:
    try:
        shape = _checks.floats(contrasts, "target").shape
    except (TypeError, ValueError):  # they are given by name
        return None
    return shape[-1] if shape else None
