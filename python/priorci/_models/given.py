"""Estimates that the user has already made, with their covariance or standard errors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._description import Description
from . import contrasts
from .contrasts import Naming
from .covariance import root
from .estimates import Estimates, RowEstimates


def estimates(
    given: Any, covariance: Any, se: Any, sigma: Any, target: Any, prior: Any, value: Any, df: Any
) -> Estimates | RowEstimates:
    if (covariance is None) == (se is None):
        raise ValueError(
            "give the estimates' covariance, or their se if they are independent, but not both"
        )
    is_matrix = se is None
    argument, axes = ("covariance", 2) if is_matrix else ("se", 1)
    names, values = _labelled(given, "estimates", None)
    names, spread = _labelled(covariance if is_matrix else se, argument, names, is_matrix)
    if not values.ndim or not values.shape[-1]:
        raise ValueError("the last axis of estimates must hold the coefficients")
    size = values.shape[-1]
    if not spread.ndim and not is_matrix:
        spread = np.full(size, spread)
    if spread.shape[-axes:] != (size,) * axes:
        raise ValueError(
            f"there are {size} coefficients, so the shape of {argument} must end in "
            f"{(size,) * axes}, but it is {spread.shape}"
        )
    naming = Naming(size, names)
    targets, restrictions = naming.read(target, "target"), naming.read(prior, "prior")
    believed, belief = contrasts.believed(restrictions, value)
    sigma = _checks.floats(sigma, "sigma")
    batch = _batch(
        {"estimates": values.shape[:-1], argument: spread.shape[:-axes], "sigma": sigma.shape}
    )
    if not (df := _checks.real(df, "df")) >= 1:
        raise ValueError(f"df must be at least 1, or infinite, not {df:g}")
    common: dict[str, Any] = {
        "values": _spread_over(values, batch, 1),
        "sigma": _spread_over(sigma, batch, 0) if sigma.ndim else float(sigma),
        "df": df,
        "targets": targets.weights,
        "restrictions": restrictions.weights,
        "believed": believed,
        "description": Description(
            subject="contrasts",
            labels=targets.labels,
            belief=belief,
            restrictions=int(np.linalg.matrix_rank(restrictions.weights)),
            approximation="the given " + ("covariance" if is_matrix else "standard errors"),
        ),
    }
    if spread.ndim > axes:
        return RowEstimates(spread=_spread_over(spread, batch, axes), is_matrix=is_matrix, **common)
    if not (is_matrix or (np.isfinite(spread) & (spread >= 0)).all()):
        raise ValueError(
            f"se must be finite and not negative, not {_checks.brief(spread.tolist())}"
        )
    return Estimates(errors=root(spread, argument) if is_matrix else np.diag(spread), **common)


def _labelled(
    given: Any, argument: str, names: list[str] | None, is_matrix: bool = False
) -> tuple[list[str] | None, Array]:
    """The coefficients' names, and the values in their order."""
    if isinstance(given, Mapping):
        keys, parts = list(given), [_checks.floats(own, argument) for own in given.values()]
        values = np.stack(np.broadcast_arrays(*parts), axis=-1)
    else:
        keys = getattr(
            given, "column_names", getattr(given, "columns", getattr(given, "index", []))
        )
        keys = [] if callable(keys) else list(keys)
        values = _checks.floats(given, argument)
    if not keys or not all(isinstance(key, str) for key in keys):
        return names, values
    rows = list(getattr(given, "index", []))
    names = names or keys
    if sorted(keys) != sorted(names) or len(set(keys)) < len(keys):
        raise ValueError(
            f"{argument} must have each of the labels {', '.join(names)} once, not "
            f"{', '.join(keys)}"
        )
    if is_matrix and values.shape == (len(keys),) * 2:
        values = values[[(rows if set(rows) == set(keys) else keys).index(name) for name in names]]
    return names, values if keys == names else values[..., [keys.index(name) for name in names]]


def _batch(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        each = ", ".join(f"{shape} for {name}" for name, shape in shapes.items())
        raise ValueError(f"the batch's shapes do not broadcast: they are {each}") from None


def _spread_over(values: Array, batch: tuple[int, ...], axes: int) -> Array:
    """No copy is made of what has the batch's shape already."""
    return np.ascontiguousarray(np.broadcast_to(values, batch + values.shape[values.ndim - axes :]))
