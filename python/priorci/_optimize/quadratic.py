"""One step's quadratic programme, by either of SciPy's methods.

Minimise |y|²/2 + gradient·y subject to rows·y + slack ≥ 0, where each row has unit norm.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from .._checks import Array

Solver = Callable[[Array, Array, Array, float], tuple[Array, Array]]


def by_slsqp(gradient: Array, rows: Array, slack: Array, accuracy: float) -> tuple[Array, Array]:
    """The solution and its multipliers. SLSQP's first model is exact, so `accuracy` is moot."""
    result = optimize.minimize(
        lambda y: (y @ (y / 2 + gradient), y + gradient),
        np.zeros(len(gradient)),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda y: rows @ y + slack, "jac": lambda _: rows},
        options={"ftol": 1e-13, "maxiter": 4},
    )
    active = rows @ result.x + slack < 1e-11
    multipliers = np.zeros(len(slack))
    if active.any():
        multipliers[active] = np.linalg.lstsq(rows[active].T, result.x + gradient, rcond=None)[0]
    return result.x, np.maximum(multipliers, 0)


def by_trust_constr(
    gradient: Array, rows: Array, slack: Array, accuracy: float
) -> tuple[Array, Array]:
    """The solution and its multipliers, with the objective right to about `accuracy`."""
    # The method starts every slack at 1 or more, so the variables are scaled to make that apt.
    size = min(1.0, 10 * math.sqrt(accuracy))
    final = accuracy / size / len(gradient)
    first = final * 100
    identity = size * np.eye(len(gradient))
    if not len(slack):
        return -gradient, slack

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
    return size * result.x, np.maximum(-result.v[0], 0)


SOLVERS: dict[str, Solver] = {"trust-constr": by_trust_constr, "slsqp": by_slsqp}
