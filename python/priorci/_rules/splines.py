"""A user's SciPy splines, as the polynomial pieces that the core takes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .problem import Problem, native_of

_END_TOLERANCE = 1e-6


def rule(problem: Problem, b: Any, s: Any) -> _core.Rule:
    _check_spline(b, "b")
    _check_spline(s, "s")
    r = float(s.x[-1])
    if not math.isclose(b.x[-1], r, rel_tol=1e-12):
        raise ValueError(f"b and s must end at the same r, not at {b.x[-1]:g} and {r:g}")
    inner = np.union1d(b.x[:-1], s.x[:-1])
    breaks = np.concatenate([[0], inner[(inner > 0) & (inner < min(r, b.x[-1]))], [r]])
    _core.check_knots(breaks)
    ends = [
        ("b(0)", b(0), 0),
        ("b(r)", b(b.x[-1]), 0),
        ("s(r), the critical value,", s(r), problem.critical_value),
    ]
    for name, value, required in ends:
        if not abs(value - required) <= _END_TOLERANCE:
            raise ValueError(f"{name} must be {required:.10g}, not {float(value):.10g}")
    order = max(len(b.c), len(s.c))

    def taylor(spline: Any) -> Array:
        return np.column_stack([spline(breaks[:-1], k) / math.factorial(k) for k in range(order)])

    shift = taylor(b)
    shift[0, 0] = 0
    return _core.Rule(native_of(problem), breaks, shift.ravel(), taylor(s).ravel())


def _check_spline(spline: Any, name: str) -> None:
    from scipy.interpolate import PPoly

    if not isinstance(spline, PPoly):
        raise TypeError(
            f"{name} must be a SciPy PPoly, such as a CubicSpline, not {_checks.brief(spline)}"
        )
    if spline.c.ndim != 2 or spline.c.dtype.kind != "f":
        raise ValueError(f"{name} must have one real value at each x")
    if not spline.x[0] <= 0 < spline.x[-1]:
        raise ValueError(
            f"{name} must be defined from 0 to r, not from {spline.x[0]:g} to {spline.x[-1]:g}"
        )
