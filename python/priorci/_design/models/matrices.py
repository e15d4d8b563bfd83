"""A linear model given as a design matrix and a response."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _checks, _interruptible
from ..._checks import Array
from .. import noise
from ..noise import Noise
from ..observed import Observed
from .design import ModelDesign, Naming
from .fits import Fit
from .least_squares import LeastSquares

_QUICK_FLOPS = 1e7


def fit_pair(design: Any, y: Any, outside: Noise | None) -> Fit:
    first, second = getattr(design, "index", None), getattr(y, "index", None)
    if hasattr(first, "equals") and hasattr(second, "equals") and not first.equals(second):  # type: ignore[union-attr]
        raise ValueError("X and y have different indexes: put their rows in the same order")
    named = getattr(design, "design_info", design)  # patsy's
    columns = getattr(named, "column_names", getattr(named, "columns", None))
    solved, y = solve(design, y)
    naming = Naming(len(solved.coefficients), None if columns is None else list(columns))
    return as_fit(solved, naming, outside or estimated_noise(solved, y, solved.df))


def solve(design: Any, y: Any) -> tuple[LeastSquares, Array]:
    design, y = _checked(_numbers(design, "X"), _numbers(y, "y"))
    flops = design.size * (min(design.shape) + 100)
    return _interruptible.call(lambda: LeastSquares(design, y), is_long=flops > _QUICK_FLOPS), y


def estimated_noise(solved: LeastSquares, y: Array, df: float) -> Noise:
    if df <= 0:
        raise ValueError(
            "the model has no residual degrees of freedom, so sigma cannot be estimated: "
            + noise.OUTSIDE_SIGMA
        )
    return noise.from_residuals(solved.residuals, df, y, "the model fits exactly")


def as_fit(solved: LeastSquares, naming: Naming, found: Noise) -> Fit:
    space = solved.space
    design = ModelDesign(naming=naming, df=found.df, errors_of=space.errors_of, space=space)
    return Fit(design, Observed(solved.coefficients, found.sigma))


def _checked(design: Array, y: Array) -> tuple[Array, Array]:
    if y.ndim == 2 and y.shape[1] == 1:
        y = y[:, 0]
    if design.ndim != 2 or y.shape != design.shape[:1] or design.size == 0:
        raise ValueError(
            f"X must have a row for each value of y, but their shapes are {design.shape} and "
            f"{y.shape}"
        )
    bad = ~(np.isfinite(y) & np.isfinite(design).all(axis=1))
    if bad.any():
        raise ValueError(
            f"X and y must be finite, but {bad.sum()} of the rows hold a NaN or an infinity, the "
            f"first at index {bad.argmax()}: drop them"
        )
    return design, y


def _numbers(values: Any, name: str) -> Array:
    """Unlike elsewhere, booleans count: they are indicator columns."""
    array = _checks.rectangular(values, name)
    is_mixed = array.dtype.kind == "O" and all(
        isinstance(v, (np.bool_, int, float)) for v in array.flat
    )
    return _checks.floats(
        array.astype(float) if array.dtype.kind == "b" or is_mixed else array, name
    )
