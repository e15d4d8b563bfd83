"""One step of sequential quadratic programming. csrc/search/step.hpp does its arithmetic."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array
from .model import Model, Point
from .quadratic import Solution, Solver

_FLATTEST = 1e-8  # an eigenvalue over the largest; flatter ones are the quadrature's noise
_ROUNDING = 1e-11  # in a row's slack
_SHARE_OF_GAIN = 1e-4  # the error allowed in solving the programme ...
_FINEST_ACCURACY = 1e-8  # ... down to a hundredth of the gain at which the search ends


@dataclass(frozen=True)
class Step:
    change: Array
    slope: float  # of the criterion along the change
    curvature: float  # of the model along the change
    constraints: _core.Step  # their multipliers, their price, and a point's distance from them
    failure: str | None  # SciPy's message, if it did not solve the programme


def first_multipliers(model: Model, point: Point, lam: float) -> list[_core.Multipliers]:
    """The criterion's own weights on γ, scaled so that widening every interval is neutral."""
    slopes = point.coverage.slopes
    gamma = slopes.nodes()
    weight = (lam + np.exp(-(gamma**2) / 2) / np.sqrt(2 * np.pi)) * np.gradient(gamma)
    benefit = weight @ slopes.extras(gamma)[:, model.is_width].sum(axis=1)
    moments = _core.criterion_with_moments(point.rule, lam)[1]
    weight *= model.variables.gradient(moments)[model.is_width].sum() / max(benefit, 1e-300)
    unbound = [_core.Multipliers([], []) for _ in point.margins[1:]]
    return [_core.Multipliers(gamma.tolist(), weight.tolist()), *unbound]


def find_step(
    model: Model,
    point: Point,
    lam: float,
    multipliers: list[_core.Multipliers],
    damping: float,
    solver: Solver,
    expected_gain: float,
) -> Step:
    point.criteria[lam], moments = _core.criterion_with_moments(point.rule, lam)
    programme = _core.Step(model.variables, moments, point.margins, multipliers)
    gradient = programme.gradient
    whitening = _whitening(programme.hessian, damping * np.abs(gradient).max())
    unit, direction, rows, slack = programme.pose(whitening)
    likely = np.zeros(len(slack), bool)
    likely[programme.binding_rows()] = True
    accuracy = max(_SHARE_OF_GAIN * expected_gain, _FINEST_ACCURACY) / unit**2
    y, found, failure = _solve(likely, solver, direction, rows, slack, accuracy)
    programme.finish(y, found)
    change = whitening @ y * unit
    return Step(change, float(gradient @ change), float(y @ y) * unit**2, programme, failure)


def _solve(
    kept: NDArray[np.bool_],
    solver: Solver,
    gradient: Array,
    rows: Array,
    slack: Array,
    accuracy: float,
) -> Solution:
    """The other rows are left out, unless the step then breaks them."""
    while True:
        y, found, failure = solver(gradient, rows[kept], slack[kept], accuracy)
        broken = ~kept & (rows @ y + slack < -_ROUNDING)
        if not broken.any():
            multipliers = np.zeros(len(slack))
            multipliers[kept] = found
            return Solution(y, multipliers, failure)
        kept |= broken


def _whitening(hessian: Array, damping: float) -> Array:
    """The change of variables that makes the Hessian, with its eigenvalues made positive, I."""
    # The singular values are the eigenvalues' sizes. With older OpenBLAS, eigh's last bits depend
    # on the thread count, and svd's do not.
    vectors, values, _ = np.linalg.svd(hessian)
    values = np.maximum(values, _FLATTEST * values[0]) + damping
    result: Array = vectors / np.sqrt(values)
    return result
