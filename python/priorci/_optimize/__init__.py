"""Finding the rule with the least criterion that keeps its coverage. Loads SciPy when called."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._diagnostics import Diagnostics
from .._problem import Problem
from .._rule import Rule, default_r

Lam = float | Literal["balanced"] | None

MOST_KNOTS = 50
LARGEST_R = 100.0
_SMALLEST_GAP = 1e-3
_LARGEST_LOADING = 0.9999  # the work grows as 1/√(1 − ρ²)
_METHODS = ("trust-constr", "slsqp")


def optimize(
    problem: Problem,
    *,
    lam: Lam = None,
    max_loss: float | None = None,
    r: float | None = None,
    knots: int | Sequence[float] = 7,
    method: str = "trust-constr",
    progress: Callable[[Diagnostics], object] | None = None,
) -> Rule:
    """The rule that minimises the paper's criterion while keeping its coverage at every γ.

    The coverage is at least `confidence - 1e-7` everywhere, and the criterion is no worse than the
    standard rule's. Choose every argument before seeing the data: choosing afterwards voids the
    coverage.

    Parameters
    ----------
    lam
        The weight λ on the volume where the prior information is wrong. A smaller λ gains more and
        risks more. "balanced" makes the gain in sample-size ratio at γ = 0 equal the largest loss.
        The default is 0.08 for cell means and "balanced" for a contrast.
    max_loss
        Instead of `lam`: the largest sample-size ratio is to be `1 + max_loss`.
    r
        The t statistic from which the intervals are the standard ones. The default is 6 + 8/df.
    knots
        A number of evenly spaced knots, or their positions from 0 to r.
    method
        "trust-constr" or "slsqp": the SciPy method that solves each step. They give the same rule;
        "slsqp" is faster.
    progress
        Called with the `Diagnostics` of each step.

    Raises
    ------
    ConvergenceError
        If no rule with the guarantee was found.
    """
    _checks.instance(problem, Problem, "problem")
    goal, max_loss = checked_goal(problem, lam, max_loss)
    positions = _knot_positions(problem, r, knots)
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise ValueError(f'method must be "trust-constr" or "slsqp", not {_checks.brief(method)}')
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function, not {_checks.brief(progress)}")
    method = method.lower()
    if (largest := np.abs(problem.loadings).max()) > _LARGEST_LOADING:
        raise ValueError(
            f"an estimate has correlation {largest:.10g} with the effect believed to be zero, but "
            f"the limit for optimising is {_LARGEST_LOADING}: use the standard intervals"
        )

    if math.isinf(problem.df) and not problem.loadings.any():
        message = (
            "nothing can be gained when rho is 0 and sigma is known: this is the standard rule"
        )
        warnings.warn(message, stacklevel=2)
        return _standard(
            problem, positions, method, 0, goal if isinstance(goal, float) else 0, message
        )

    from . import tuning
    from .model import Model
    from .search import Search

    search = Search(Model(problem, positions), method, progress)
    if isinstance(goal, float):
        search.minimise(goal)
        found, message = goal, "converged"
    elif max_loss is None:
        found, message = tuning.balance(search)
        if not message.startswith("converged"):
            warnings.warn(message, stacklevel=2)
    else:
        found, message = tuning.cap_loss(search, max_loss)
    diagnostics = search.diagnostics(found, True, message)
    if diagnostics.criterion >= 0:
        message = "no rule on these knots beats the standard one: this is the standard rule"
        return _standard(problem, positions, method, diagnostics.iterations, found, message)
    return Rule._wrap(problem, search.point.rule, diagnostics)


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


def _knot_positions(problem: Problem, r: Any, knots: Any) -> Array:
    if r is not None:
        r = _checks.positive(r, "r")
    if np.iterable(knots) and not isinstance(knots, str):
        positions = _checks.vector(knots, "knots", MOST_KNOTS)
        if len(positions) < 3:
            raise ValueError(f"knots must have from 3 to {MOST_KNOTS} positions")
        if r is not None and not math.isclose(r, positions[-1], rel_tol=1e-12):
            raise ValueError(f"the last knot must be r, which is {r:g}, not {positions[-1]:g}")
    else:
        count = _checks.whole(knots, "knots", 3, MOST_KNOTS)
        positions = np.linspace(0, default_r(problem) if r is None else r, count)
    if positions[-1] > LARGEST_R:
        raise ValueError(
            f"r may be at most {LARGEST_R:g} in an optimisation, not {positions[-1]:g}"
        )
    _core.check_knots(positions)
    if np.diff(positions).min() < _SMALLEST_GAP:
        raise ValueError(f"knots must be at least {_SMALLEST_GAP} apart: use fewer, or a larger r")
    return positions


def _standard(
    problem: Problem, knots: Array, method: str, iterations: int, lam: float, message: str
) -> Rule:
    width = np.full(len(knots), problem.critical_value)
    diagnostics = Diagnostics(
        method=method,
        iterations=iterations,
        lam=float(lam),
        criterion=0.0,
        min_coverage=problem.confidence,
        converged=True,
        message=message,
    )
    native = _core.Rule.from_knots(problem._native, knots, 0 * width, width)
    return Rule._wrap(problem, native, diagnostics)
