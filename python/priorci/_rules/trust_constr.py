"""One step of the search, solved by SciPy's trust-constr.

The core's search (csrc/search/) poses each step as a convex quadratic programme: minimise
|y|²/2 + direction·y, subject to rows·y + slack ≥ 0, where the direction and each row have unit
length.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import optimize

from .._checks import Array

# The first barrier is this many times the last. That is two of trust-constr's reductions, which is
# enough because the start is close.
_FIRST_BARRIER = 20


def solve_step(
    direction: Array, rows: Array, slack: Array, accuracy: float
) -> tuple[Array, Array, str | None]:
    """Return y, the rows' multipliers, and SciPy's message if it failed or else None.

    The objective is right to about `accuracy`.
    """
    if not len(slack):
        return -direction, slack, None
    # The method starts every slack at 1 or more, so the variables are scaled to make that apt.
    scale = min(1.0, 10 * math.sqrt(accuracy))
    last_barrier = accuracy / scale / len(direction)
    hessian = scale * np.eye(len(direction))

    def is_done(_: Array, state: Any) -> bool:
        return bool(state.barrier_parameter < last_barrier)

    result = optimize.minimize(
        lambda z: (z @ (scale * z / 2 + direction), scale * z + direction),
        np.zeros(len(direction)),
        jac=True,
        hess=lambda _: hessian,
        method="trust-constr",
        constraints=optimize.LinearConstraint(rows, -slack / scale, np.inf),
        callback=is_done,
        # The gtol test can pass while the barrier is still large, so the barrier alone decides.
        options={
            "gtol": 0,
            "xtol": 1e-14,
            "barrier_tol": 0,
            "initial_barrier_parameter": last_barrier * _FIRST_BARRIER,
            "initial_barrier_tolerance": last_barrier * _FIRST_BARRIER,
            "initial_tr_radius": 10,
            "maxiter": 300,
        },
    )
    # Its own `success` is false whenever the callback has stopped it.
    is_solved = result.success or is_done(result.x, result)
    return scale * result.x, np.maximum(-result.v[0], 0), None if is_solved else result.message
