"""Finding the rule with the least criterion that keeps its coverage. Loads SciPy when called."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._rules.diagnostics import Diagnostics
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._warn import warn
from . import arguments
from .arguments import Lam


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
    return find_rule(problem, lam, max_loss, r, knots, method, progress, warn)


def find_rule(
    problem: Problem,
    lam: Lam,
    max_loss: float | None,
    r: float | None,
    knots: int | Sequence[float],
    method: str,
    progress: Callable[[Diagnostics], object] | None,
    notify: Callable[[str], None],
) -> Rule:
    arguments.check_problem(problem)
    goal, max_loss = arguments.checked_goal(problem, lam, max_loss)
    positions = arguments.knot_positions(problem, r, knots)
    method = arguments.checked_method(method)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function, not {_checks.brief(progress)}")

    if math.isinf(problem.df) and not problem.loadings.any():
        message = (
            "nothing can be gained when rho is 0 and sigma is known: this is the standard rule"
        )
        notify(message)
        return _standard(
            problem, positions, method, 0, goal if isinstance(goal, float) else 0, message
        )

    from . import tuning
    from .model import Model
    from .search import Search

    search = Search(Model(problem, positions), method, progress)
    if isinstance(goal, float):
        search.minimise(goal)
        found, reached, message = goal, True, "converged"
    elif max_loss is None:
        found, reached, message = tuning.balance(search)
    else:
        found, reached, message = tuning.cap_loss(search, max_loss)
    diagnostics = search.diagnostics(found, True, reached, message)
    if goal == "balanced" and not reached:
        notify(message)
    if diagnostics.criterion >= 0:
        message = "no rule on these knots beats the standard one: this is the standard rule"
        return _standard(problem, positions, method, diagnostics.iterations, found, message)
    return Rule._wrap(problem, search.point.rule, diagnostics)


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
        reached_goal=False,
        message=message,
    )
    native = _core.Rule.from_knots(problem._native, knots, 0 * width, width)
    return Rule._wrap(problem, native, diagnostics)
