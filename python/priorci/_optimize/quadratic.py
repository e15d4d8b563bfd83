"""One step's quadratic programme, by either of SciPy's methods.

Minimise |y|²/2 + gradient·y subject to rows·y + slack ≥ 0, where each row has unit norm.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from .._checks import Array

_ACTIVE = 1e-11  # a row's slack at SLSQP's solution that is only rounding
_SOLVED = 1e-7  # the error in the optimality conditions that is too small to call a failure
_FIRST_BARRIER = 20  # over the last: two of trust-constr's reductions, as the start is close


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
    columns, target = np.vstack([rows.T, rows @ gradient - slack]), np.zeros(len(gradient) + 1)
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
