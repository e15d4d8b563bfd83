"""From a goal to its rule, for `optimize` and for the analyses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.diagnostics import Diagnostics
from .._rules.problem import Problem
from .._rules.rule import Rule
from . import arguments
from .goals import Balanced, Goal, Losing, Weighted


def find_rule(
    problem: Problem,
    goal: Goal,
    *,
    method: str,
    r: object = None,
    knots: object = None,
    progress: Callable[[Diagnostics], object] | None = None,
    like: Rule | None = None,
) -> tuple[Rule, str | None]:
    """The rule, and a warning for its user. `like` is a like problem's rule, to start from."""
    arguments.check_problem(problem)
    cap = goal.max_loss if isinstance(goal, Weighted) else None
    positions = arguments.knot_positions(problem, r, knots, is_capped=cap is not None)

    def standard(iterations: int, lam: float, why: str) -> Rule:
        diagnostics = Diagnostics(
            method=method,
            iterations=iterations,
            lam=lam,
            max_loss=cap,
            criterion=0.0,
            min_coverage=problem.confidence,
            converged=True,
            reached_goal=False,
            message=f"{why}: this is the standard rule",
        )
        return Rule._wrap(problem, _flat(problem, positions), diagnostics)

    if math.isinf(problem.df) and not problem.loadings.any():
        why = "nothing can be gained when rho is 0 and sigma is known"
        rule = standard(0, goal.lam if isinstance(goal, Weighted) else 0.0, why)
        return rule, f"{why}: this is the standard rule"

    from . import tuning  # these load SciPy
    from .model import Model
    from .search import Search

    model = Model(problem, positions, cap)
    search = Search(
        model, method, progress, None if like is None else model.values_of(like._native)
    )
    match goal:
        case Weighted(lam):
            search.minimise(lam)
            outcome = tuning.Outcome(lam, True, "converged")
        case Balanced():
            outcome = tuning.balance(search)
        case Losing(max_loss):
            outcome = tuning.lose(search, max_loss)
    found = search.diagnostics(outcome.lam, True, outcome.reached_goal, outcome.message)
    warning = outcome.message if goal == Balanced() and not outcome.reached_goal else None
    if found.criterion >= 0:
        why = "no rule on these knots beats the standard one"
        return standard(found.iterations, outcome.lam, why), warning
    return Rule._wrap(problem, search.point.rule, found), warning


def _flat(problem: Problem, knots: Array) -> _core.Rule:
    width = np.full(len(knots), problem.critical_value)
    return _core.Rule.from_knots(problem._native, knots, 0 * width, width)
