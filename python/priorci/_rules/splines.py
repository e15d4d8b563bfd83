"""Rules that are not optimised, as the core's pieces: a user's splines, and testing first."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .problem import Problem

_END_TOLERANCE = 1e-6


def spline_rule(problem: Problem, b: Any, s: Any) -> _core.Rule:
    """Return the core's rule for two SciPy piecewise polynomials, on the union of their knots."""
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
    return _core.Rule(problem._native, breaks, shift.ravel(), taylor(s).ravel())


def _check_spline(spline: Any, name: str) -> None:
    """Refuse anything but a real piecewise polynomial whose range includes 0."""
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


def naive_rule(problem: Problem, level: Any) -> _core.Rule:
    """Return the rule of testing first.

    While the test accepts, b = x/2 and s ∝ √(m + x²) (Remark 5.3).
    """
    from scipy import special

    if problem._sizes != (problem._sizes[0],) * 4:
        raise ValueError("the naive rule is defined only for a 2x2 design with equal counts")
    level = _checks.real(level, "level")
    if not 0 < level < 1:
        raise ValueError(f"level is the test's significance level, such as 0.05, not {level:g}")
    m = problem.df
    cutoff = -float(special.ndtri(level / 2) if math.isinf(m) else special.stdtrit(m, level / 2))
    if not _core.SMALLEST_R <= cutoff <= _core.LARGEST_R:
        raise ValueError(
            f"level {level:g} puts the test's cut-off at {cutoff:g}; it must be from "
            f"{_core.SMALLEST_R:g} to {_core.LARGEST_R:g}"
        )
    height = _core.restricted_critical_value(m, problem.confidence) * math.sqrt(3) / 2

    # The root's branch points are at ±i√m. On a piece a tenth as long as its distance from them,
    # 16 terms of the Taylor series are exact to rounding.
    breaks = [0.0]
    rows = []
    while (x := breaks[-1]) < cutoff:
        square = [1 + x * x / m, 2 * x / m, 1 / m]
        rows.append(_square_root_series(square, 16) * height / math.sqrt(1 + 1 / m))
        breaks.append(min(x + 0.1 * math.sqrt(m + x * x), cutoff))
    shift = np.zeros((len(rows), 16))
    shift[:, 0] = np.array(breaks[:-1]) / 2
    shift[:, 1] = 0.5
    return _core.Rule(problem._native, breaks, shift.ravel(), np.concatenate(rows))


def _square_root_series(square: list[float], terms: int) -> Array:
    """Return the first terms of the power series of a polynomial's square root."""
    root = np.zeros(terms)
    root[0] = math.sqrt(square[0])
    for k in range(1, terms):
        known = np.sum(root[1:k] * root[k - 1 : 0 : -1])
        root[k] = ((square[k] if k < len(square) else 0) - known) / (2 * root[0])
    return root
