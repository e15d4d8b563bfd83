"""What `optimize` accepts, and its limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._rules.problem import Problem, default_r

_MOST_KNOTS = 50
_LARGEST_R = 100.0
_SMALLEST_GAP = 1e-3
LARGEST_LOADING = 0.9999  # the work grows as 1/√(1 − ρ²)
_KNOTS = 7  # the paper's
# A capped rule gains by spreading its cost, so it needs twice the usual r, and knots that are close
# where s bends. Doubling r again, or 19 knots, gains under one point more.
_CAPPED_ROOM, _CAPPED_KNOTS, _CAPPED_SPACING = 2, 11, 1.5
_METHODS = ("trust-constr", "slsqp")


def check_problem(problem: Problem) -> None:
    if (largest := np.abs(problem.loadings).max()) > LARGEST_LOADING:
        raise ValueError(
            f"an estimate has correlation {largest:.10g} with the effect believed to be zero, but "
            f"the limit for optimising is {LARGEST_LOADING}: use the standard intervals"
        )


def checked_method(method: Any) -> str:
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise ValueError(f'method must be "trust-constr" or "slsqp", not {_checks.brief(method)}')
    return method.lower()


def knot_positions(problem: Problem, r: Any, knots: Any, is_capped: bool) -> Array:
    if r is not None:
        r = _checks.positive(r, "r")
    if np.iterable(knots) and not isinstance(knots, str):
        positions = _checks.vector(knots, "knots", _MOST_KNOTS)
        if len(positions) < 3:
            raise ValueError(f"knots must have from 3 to {_MOST_KNOTS} positions")
        if r is not None and not math.isclose(r, positions[-1], rel_tol=1e-12):
            raise ValueError(f"the last knot must be r, which is {r:g}, not {positions[-1]:g}")
    else:
        r = r or default_r(problem) * (_CAPPED_ROOM if is_capped else 1)
        if knots is None:
            knots = _CAPPED_KNOTS if is_capped else _KNOTS
        count = _checks.whole(knots, "knots", 3, _MOST_KNOTS)
        positions = np.linspace(0, r, count)
        if is_capped:
            positions = r * np.linspace(0, 1, count) ** _CAPPED_SPACING
    if positions[-1] > _LARGEST_R:
        raise ValueError(
            f"r may be at most {_LARGEST_R:g} in an optimisation, not {positions[-1]:g}"
        )
    _core.check_knots(positions)
    if np.diff(positions).min() < _SMALLEST_GAP:
        raise ValueError(f"knots must be at least {_SMALLEST_GAP} apart: use fewer, or a larger r")
    return positions
