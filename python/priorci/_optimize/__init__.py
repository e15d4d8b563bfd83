"""Finding the rule with the least criterion that keeps its coverage. SciPy loads when needed."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._checks import Array
from .diagnostics import Diagnostics
from .tuning import Tuning, check_problem, knot_positions

if TYPE_CHECKING:
    from .._rules.problem import Problem


def find_rule(
    problem: Problem,
    tuning: Tuning,
    *,
    method: str,
    r: object = None,
    knots: object = None,
    progress: Callable[[Diagnostics], object] | None = None,
    warm_start: _core.Rule | None = None,
) -> tuple[_core.Rule, Diagnostics, str | None]:
    """Return the optimised rule, how it was found, and any warning for the user.

    `warm_start` is the rule of a similar problem, from which the search starts.
    """
    check_problem(problem)
    cap = tuning.cap
    lam = tuning.lam
    positions = knot_positions(problem, r, knots, is_capped=cap is not None)

    def standard(iterations: int, lam: float, why: str) -> tuple[_core.Rule, Diagnostics]:
        """Return the standard rule, with diagnostics that say why it is the result."""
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
        return _flat(problem, positions), diagnostics

    if math.isinf(problem.df) and not problem.loadings.any():
        why = "nothing can be gained when rho is 0 and sigma is known"
        rule = standard(0, 0.0 if lam is None or isinstance(lam, str) else lam, why)
        return *rule, f"{why}: this is the standard rule"

    from . import choosing_lam  # these load SciPy
    from .model import Model
    from .search import Search

    model = Model(problem, positions, cap)
    search = Search(
        model, method, progress, None if warm_start is None else model.values_of(warm_start)
    )
    if isinstance(lam, str):
        outcome = choosing_lam.balance(search)
    elif lam is None:
        outcome = choosing_lam.lose(search, tuning.max_loss or 0)
    else:
        search.minimise(lam)
        outcome = choosing_lam.Outcome(lam, True, "converged")
    diagnostics = search.diagnostics(outcome.lam, True, outcome.reached_goal, outcome.message)
    warning = outcome.message if lam == "balanced" and not outcome.reached_goal else None
    if diagnostics.criterion >= 0:
        why = "no rule on these knots beats the standard one"
        return *standard(diagnostics.iterations, outcome.lam, why), warning
    return search.point.rule, diagnostics, warning


def _flat(problem: Problem, knots: Array) -> _core.Rule:
    width = np.full(len(knots), problem.critical_value)
    return _core.Rule.from_knots(problem._native, knots, 0 * width, width)
