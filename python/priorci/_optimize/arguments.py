"""What `optimize` accepts, and its limits."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._rules.problem import Problem
from .._rules.rule import default_r

Lam = float | Literal["balanced"] | None

_MOST_KNOTS = 50
_LARGEST_R = 100.0
_SMALLEST_GAP = 1e-3
_LARGEST_LOADING = 0.9999  # the work grows as 1/√(1 − ρ²)
_METHODS = ("trust-constr", "slsqp")


def check_problem(problem: Problem) -> None:
    _checks.instance(problem, Problem, "problem")
    if (largest := np.abs(problem.loadings).max()) > _LARGEST_LOADING:
        raise ValueError(
            f"an estimate has correlation {largest:.10g} with the effect believed to be zero, but "
            f"the limit for optimising is {_LARGEST_LOADING}: use the standard intervals"
        )


def checked_method(method: Any) -> str:
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise ValueError(f'method must be "trust-constr" or "slsqp", not {_checks.brief(method)}')
    return method.lower()


def checked_goal(problem: Problem, lam: Any, max_loss: Any) -> tuple[float | str, float | None]:
    """λ, or the name of the search that finds it, and the cap on the loss."""
    if max_loss is not None:
        if lam is not None:
            raise ValueError("give lam or max_loss, not both: max_loss is a way of choosing lam")
        cap = _checks.positive(max_loss, "max_loss")
        if cap > 1:
            raise ValueError(f"max_loss is a fraction up to 1: for {cap:g}%, give {cap / 100:g}")
        return "max_loss", cap
    if lam is None:
        return ("balanced" if len(problem.loadings) == 1 else 0.08), None
    if isinstance(lam, str):
        if lam != "balanced":
            raise ValueError(f'lam must be a number or "balanced", not {_checks.brief(lam)}')
        return lam, None
    value = _checks.finite(lam, "lam")
    if not 0 <= value <= 1e6:
        raise ValueError(f"lam must be from 0 to 1e6, not {value:g}")
    return value, None


def knot_positions(problem: Problem, r: Any, knots: Any) -> Array:
    if r is not None:
        r = _checks.positive(r, "r")
    if np.iterable(knots) and not isinstance(knots, str):
        positions = _checks.vector(knots, "knots", _MOST_KNOTS)
        if len(positions) < 3:
            raise ValueError(f"knots must have from 3 to {_MOST_KNOTS} positions")
        if r is not None and not math.isclose(r, positions[-1], rel_tol=1e-12):
            raise ValueError(f"the last knot must be r, which is {r:g}, not {positions[-1]:g}")
    else:
        count = _checks.whole(knots, "knots", 3, _MOST_KNOTS)
        positions = np.linspace(0, default_r(problem) if r is None else r, count)
    if positions[-1] > _LARGEST_R:
        raise ValueError(
            f"r may be at most {_LARGEST_R:g} in an optimisation, not {positions[-1]:g}"
        )
    _core.check_knots(positions)
    if np.diff(positions).min() < _SMALLEST_GAP:
        raise ValueError(f"knots must be at least {_SMALLEST_GAP} apart: use fewer, or a larger r")
    return positions
