"""Estimates that the user has already made, with their covariance or standard errors."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks, _labels
from .._checks import Array
from .._data.identities import Identities, could_identify, read_labelled, with_row_names
from .._data.origin import Origin
from .._labels import Axis, Labelled
from .basis import Basis, Coefficients, correlated_root, independent_root
from .observed import Observed

if TYPE_CHECKING:
    from .question import Question

FROM_SE = "the given standard errors"
INDEPENDENCE = "The estimates were taken as independent. If they share data, give their covariance."


class EstimateReader:
    """Reads the arguments in turn, and aligns each with the labels of those before it."""

    def __init__(self, names: Any = None, size: int | None = None) -> None:
        self._coefficients = Axis("coefficients", names)
        self._rows = Axis("rows")
        self.size = size if names is None else len(names)
        self.spread: Array | None = None
        self.is_matrix = False
        self._identities: Identities | None = None
        self._backend: str | None = None
        self._are_frames = True  # both the estimates and their errors

    def estimates(self, given: Any, id: Any = None, is_column: bool = False) -> Array:
        """Return the estimates, with the coefficients on the last axis.

        With `is_column`, a frame of one column is one experiment, and not a batch.
        """
        if id is not None:
            self._identities = Identities(id, given)
            self._backend = type(given).__module__.partition(".")[0]
        values = self._by_row(given, "estimates", is_column and id is None)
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
        """Read the covariance or the standard errors, whichever was given, into `spread`."""
        if (covariance is None) == (se is None):
            raise ValueError(
                "give the estimates' covariance, or their se if they are independent, but not both"
            )
        self.is_matrix = se is None
        spread = (
            self._matrix(covariance) if self.is_matrix else self._by_row(se, "se", self.size != 1)
        )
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
        """Whether the errors are the same for every row of a batch."""
        return self.spread is not None and self.spread.ndim == self._axes

    def design(self, df: Any, clusters: Any) -> Basis:
        """Return the design of what has been read.

        It has a covariance only if all the rows share one.
        """
        df, clusters = _checks.df_and_clusters(df, clusters)
        labels = self._coefficients.labels
        root_of = None
        if self.spread is not None and self.has_one_covariance:
            if self.is_matrix:
                root_of = functools.partial(correlated_root, self.spread, "covariance")
            else:
                root_of = functools.partial(independent_root, self.spread)
        return Basis(
            coefficients=Coefficients(self.size or 0, None if labels is None else list(labels)),
            df=df,
            root_of=root_of,
            approximation="the given covariance" if self.is_matrix else FROM_SE,
            clusters=clusters,
        )

    def observed(self, values: Array, sigma: Any, by_row: bool) -> Observed:
        """Return the estimates and σ, broadcast to one batch.

        With `by_row`, each row has its errors too.
        """
        sigma = self._sigma(sigma)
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
            _broadcast(values, batch, 1),
            _broadcast(sigma, batch, 0) if sigma.ndim else float(sigma),
            None if spread is None else _broadcast(spread, batch, self._axes),
            self.is_matrix,
        )

    def origin(self, planned: Origin, values: Array) -> Origin:
        """Return the plan's origin, with the rows' identities and any notes on the errors."""
        if self.spread is not None and not self.is_matrix:
            planned = planned._replace(notes=(INDEPENDENCE,))
        if self._identities:
            return planned._replace(
                identities=self._identities.columns,
                typed_identities=self._identities.typed,
                backend=self._backend,
            )
        return planned.with_index(self._rows.labels) if values.ndim > 1 else planned

    def refuse_crossed_identities(self, values: Array, question: Question) -> None:
        """Refuse two frames whose rows have identities, in an unused column, that do not match."""
        labels = self._coefficients.labels
        if self._identities or not self._are_frames or self.spread is None or labels is None:
            return
        for at in question.unused if values.shape == self.spread.shape else ():
            ours, theirs = values[:, at], self.spread[:, at]
            if could_identify(ours) and could_identify(theirs) and (ours != theirs).any():
                name = list(labels)[at]
                raise ValueError(
                    f"the column {name!r} holds distinct whole numbers, which differ between the "
                    f"rows of estimates and of se: if it identifies the rows, give id={name!r}, so "
                    "that they are matched by it. Otherwise leave it out, as no contrast uses it"
                )

    @property
    def _argument(self) -> str:
        return "covariance" if self.is_matrix else "se"

    @property
    def _axes(self) -> int:
        return 2 if self.is_matrix else 1

    def _by_row(self, given: Any, argument: str, is_column: bool) -> Array:
        """Return an argument as an array, in the order of the estimates on both axes."""
        if self._identities:
            labelled = read_labelled(self._identities.without(given), argument, offers_id=False)
        elif is_column and (column := one_column(given)):
            labelled = column
        else:
            labelled = read_labelled(given, argument, offers_id=True)
        values, rows, columns = labelled
        self._are_frames &= values.ndim == 2 and columns is not None
        values = self._coefficients.align(values, columns, argument)
        if values.ndim < 2:
            return values
        return self._in_order(values, given, rows, argument, axis=-2)

    def _sigma(self, given: Any) -> Array:
        """Return σ as an array, with any rows in the order of the estimates'."""
        others = self._identities.without(given) if self._identities else given
        values, rows, last = _labels.read(others, "sigma")
        if self._identities and values.ndim == 2 and last is not None:
            if len(last) != 1:
                raise ValueError(
                    f"a frame of sigma needs one column beside {self._identities.name!r}"
                )
            values = values[:, 0]
            last = rows
        return self._in_order(values, given, last, "sigma", axis=-1) if values.ndim else values

    def _in_order(self, values: Array, given: Any, index: Any, argument: str, axis: int) -> Array:
        """Return the values with their rows, on `axis`, in the order of the estimates'."""
        if self._identities and argument != "estimates":
            rows = values.shape[axis]
            order = self._identities.order(given, argument, rows, index, self._rows.labels)
            if order is not None:
                return np.asarray(values[order])
        return self._rows.align(values, index, argument, axis)

    def _matrix(self, given: Any) -> Array:
        """Return a covariance in the coefficients' order.

        An axis with no labels follows the other axis.
        """
        self._are_frames = False
        values, rows, columns = with_row_names(given) or read_labelled(given, "covariance", False)
        if values.ndim < 2 or values.shape[-1] != values.shape[-2]:
            return values
        both = Axis("covariance's columns", columns)
        values = both.align(values, rows, "the rows of covariance", axis=-2)
        for axis in (-1, -2):
            values = self._coefficients.align(values, both.labels, "covariance", axis, True)
        return values


def one_column(given: Any) -> Labelled | None:
    """Return a frame of one numeric column as a series, or None for anything else."""
    if not hasattr(given, "columns") or len(given.columns) > 2 or len(given) < 2:
        return None
    table = with_row_names(given)
    if table is None and len(given.columns) == 1:
        table = read_labelled(given, "the frame", offers_id=False)
    return table and Labelled(table.values[:, 0], None, table.rows)


def _broadcast(values: Array, batch: tuple[int, ...], axes: int) -> Array:
    """Return the values broadcast to the batch, keeping their last `axes`.

    They are copied only if needed.
    """
    return np.ascontiguousarray(np.broadcast_to(values, batch + values.shape[values.ndim - axes :]))


def planned_basis(
    covariance: Any, se: Any, names: Any, df: Any, clusters: Any, contrasts: list[Any]
) -> Basis:
    """Return the design of a plan that has no estimates yet.

    Without errors or names, the number of coefficients is taken from the contrasts.
    """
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
            reader.design(df, clusters),
            approximation="each experiment's own errors",
        )
    reader.errors(covariance, se)
    if not reader.has_one_covariance:
        raise ValueError(
            "a plan takes one covariance, or one set of se. Give neither to serve any, row by row"
        )
    return reader.design(df, clusters)


def _width(contrasts: Any) -> int | None:
    """Return the number of weights in each contrast, or None if they are given by name."""
    try:
        shape = _checks.floats(contrasts, "target").shape
    except (TypeError, ValueError):  # they are given by name
        return None
    return shape[-1] if shape else None
