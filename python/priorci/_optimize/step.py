"""One step of sequential quadratic programming. csrc/search/step.hpp does its arithmetic.

SciPy solves its programme: minimise |y|²/2 + gradient·y subject to rows·y + slack ≥ 0, where each
row has unit norm.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from .. import _core
from .._checks import Array
from .model import Model, Point

_FLATTEST = 1e-8  # an eigenvalue over the largest; flatter ones are the quadrature's noise
_ROUNDING = 1e-11  # in a row's slack
_SHARE_OF_GAIN = 1e-4  # the error allowed in solving the programme ...
_FINEST_ACCURACY = 1e-8  # ... down to a hundredth of the gain at which the search ends

_ACTIVE = 1e-11  # a row's slack at SLSQP's solution that is only rounding
_SOLVED = 1e-7  # the error in the optimality conditions that is too small to call a failure
_FIRST_BARRIER = 20  # over the last: two of trust-constr's reductions, as the start is close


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
    """Return the step that solves the quadratic programme at that point."""
    point.criteria[lam], moments = _core.criterion_with_moments(point.rule, lam)
    programme = _core.Step(model.variables, moments, point.margins, multipliers)
    gradient = programme.gradient
    whitening = _whitening(programme.hessian, damping * np.abs(gradient).max())
    unit, direction, rows, slack = programme.pose(whitening)
    likely = np.zeros(len(slack), bool)
    likely[programme.binding_rows()] = True
    accuracy = max(_SHARE_OF_GAIN * expected_gain, _FINEST_ACCURACY) / unit**2
    y, row_multipliers, failure = _solve(likely, solver, direction, rows, slack, accuracy)
    programme.finish(y, row_multipliers)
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
        y, of_kept, failure = solver(gradient, rows[kept], slack[kept], accuracy)
        broken = ~kept & (rows @ y + slack < -_ROUNDING)
        if not broken.any():
            multipliers = np.zeros(len(slack))
            multipliers[kept] = of_kept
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


class Solution(NamedTuple):
    y: Array
    multipliers: Array
    failure: str | None  # SciPy's message


Solver = Callable[[Array, Array, Array, float], Solution]


def by_slsqp(gradient: Array, rows: Array, slack: Array, accuracy: float) -> Solution:
    """SLSQP's first model is exact, so one pass of its inner solver is enough for any `accuracy`.

    That solver is called directly. SLSQP itself takes over only if the result is not optimal.
    """
    if (solution := _least_distance(gradient, rows, slack)) is not None:
        return solution
    result = optimize.minimize(
        lambda y: (y @ (y / 2 + gradient), y + gradient),
        np.zeros(len(gradient)),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda y: rows @ y + slack, "jac": lambda _: rows},
        options={"ftol": 1e-13, "maxiter": 4},
    )
    active = rows @ result.x + slack < _ACTIVE
    multipliers = np.zeros(len(slack))
    if active.any():
        multipliers[active] = _non_negative_fit(rows[active].T, result.x + gradient)
    # It also reports a failure when rounding stops its line search at the solution itself.
    is_solved = result.success or _is_optimal(result.x, multipliers, gradient, rows, slack, _SOLVED)
    return Solution(result.x, multipliers, None if is_solved else result.message)


def _least_distance(gradient: Array, rows: Array, slack: Array) -> Solution | None:
    """By non-negative least squares on the dual (Lawson and Hanson, chapter 23)."""
    if not len(slack):
        return Solution(-gradient, slack, None)
    columns = np.vstack([rows.T, rows @ gradient - slack])
    target = np.zeros(len(gradient) + 1)
    target[-1] = 1
    try:
        weights = optimize.nnls(columns, target)[0]
    except (RuntimeError, ValueError):
        return None
    spare = 1 - columns[-1] @ weights
    if not spare > _SOLVED:  # the rows contradict each other
        return None
    multipliers = weights / spare
    y = multipliers @ rows - gradient
    is_solved = _is_optimal(y, multipliers, gradient, rows, slack, _ACTIVE)
    return Solution(y, multipliers, None) if is_solved else None


def _is_optimal(
    y: Array, multipliers: Array, gradient: Array, rows: Array, slack: Array, error: float
) -> bool:
    left = rows @ y + slack
    is_stationary = np.abs(y + gradient - multipliers @ rows).max() < error
    return bool(is_stationary and left.min(initial=0) > -error and multipliers @ left < _SOLVED)


def _non_negative_fit(columns: Array, target: Array) -> Array:
    """Where more rows bind than there are variables, the plain fit has negative weights."""
    weights = np.linalg.lstsq(columns, target, rcond=None)[0]
    if weights.min() < 0:
        weights = optimize.lsq_linear(columns, target, (0, np.inf), method="bvls").x
    result: Array = np.maximum(weights, 0)
    return result


def by_trust_constr(gradient: Array, rows: Array, slack: Array, accuracy: float) -> Solution:
    """With the objective right to about `accuracy`."""
    # The method starts every slack at 1 or more, so the variables are scaled to make that apt.
    size = min(1.0, 10 * math.sqrt(accuracy))
    final = accuracy / size / len(gradient)
    first = final * _FIRST_BARRIER
    identity = size * np.eye(len(gradient))
    if not len(slack):
        return Solution(-gradient, slack, None)

    def is_done(_: Array, state: Any) -> bool:
        return bool(state.barrier_parameter < final)

    result = optimize.minimize(
        lambda z: (z @ (size * z / 2 + gradient), size * z + gradient),
        np.zeros(len(gradient)),
        jac=True,
        hess=lambda _: identity,
        method="trust-constr",
        constraints=optimize.LinearConstraint(rows, -slack / size, np.inf),
        callback=is_done,
        # The gtol test can pass while the barrier is still large, so the barrier decides.
        options={
            "gtol": 0,
            "xtol": 1e-14,
            "barrier_tol": 0,
            "initial_barrier_parameter": first,
            "initial_barrier_tolerance": first,
            "initial_tr_radius": 10,
            "maxiter": 300,
        },
    )
    # Its own `success` is false whenever the callback has stopped it.
    is_solved = result.success or is_done(result.x, result)
    multipliers = np.maximum(-result.v[0], 0)
    return Solution(size * result.x, multipliers, None if is_solved else result.message)


SOLVERS: dict[str, Solver] = {"trust-constr": by_trust_constr, "slsqp": by_slsqp}
