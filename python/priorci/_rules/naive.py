"""The rule that tests first, as the polynomial pieces that the core takes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .problem import Problem, loading_sizes, native_of


def rule(problem: Problem, level: Any) -> _core.Rule:
    """The paper's Remark 5.3: b = x/2 and s ∝ √(m + x²) while the test accepts."""
    from scipy import special

    if loading_sizes(problem) != (loading_sizes(problem)[0],) * 4:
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
    breaks, rows = [0.0], []
    while (x := breaks[-1]) < cutoff:
        square = [1 + x * x / m, 2 * x / m, 1 / m]
        rows.append(_square_root_series(square, 16) * height / math.sqrt(1 + 1 / m))
        breaks.append(min(x + 0.1 * math.sqrt(m + x * x), cutoff))
    shift = np.zeros((len(rows), 16))
    shift[:, 0], shift[:, 1] = np.array(breaks[:-1]) / 2, 0.5
    return _core.Rule(native_of(problem), breaks, shift.ravel(), np.concatenate(rows))


def _square_root_series(square: list[float], terms: int) -> Array:
    root = np.zeros(terms)
    root[0] = math.sqrt(square[0])
    for k in range(1, terms):
        known = np.sum(root[1:k] * root[k - 1 : 0 : -1])
        root[k] = ((square[k] if k < len(square) else 0) - known) / (2 * root[0])
    return root
