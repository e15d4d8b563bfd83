"""From a tuning to its rule, for `optimize` and for the analyses."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import Array
from .._rules.diagnostics import Diagnostics
from .._rules.problem import Problem, native_of
from .._rules.rule_data import RuleData
from . import options
from .tuning import Tuning


def find_rule(
    problem: Problem,
    tuning: Tuning,
    *,
    method: str,
    r: object = None,
    knots: object = None,
    progress: Callable[[Diagnostics], object] | None = None,
    like: RuleData | None = None,
) -> tuple[RuleData, str | None]:
    """The rule, and a warning for its user. `like` is a like problem's rule, to start from."""
    options.check_problem(problem)
    cap, lam = tuning.cap, tuning.lam
    positions = options.knot_positions(problem, r, knots, is_capped=cap is not None)

    def standard(iterations: int, lam: float, why: str) -> RuleData:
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
        return RuleData(problem, _flat(problem, positions), diagnostics)

    if math.isinf(problem.df) and not problem.loadings.any():
        why = "nothing can be gained when rho is 0 and sigma is known"
        rule = standard(0, 0.0 if lam is None or isinstance(lam, str) else lam, why)
        return rule, f"{why}: this is the standard rule"

    from . import choosing_lam  # these load SciPy
    from .model import Model
    from .search import Search

    model = Model(problem, positions, cap)
    search = Search(model, method, progress, None if like is None else model.values_of(like.native))
    if isinstance(lam, str):
        outcome = choosing_lam.balance(search)
    elif lam is None:
        outcome = choosing_lam.lose(search, tuning.max_loss or 0)
    else:
        search.minimise(lam)
        outcome = choosing_lam.Outcome(lam, True, "converged")
    found = search.diagnostics(outcome.lam, True, outcome.reached_goal, outcome.message)
    warning = outcome.message if lam == "balanced" and not outcome.reached_goal else None
    if found.criterion >= 0:
        why = "no rule on these knots beats the standard one"
        return standard(found.iterations, outcome.lam, why), warning
    return RuleData(problem, search.point.rule, found), warning


def _flat(problem: Problem, knots: Array) -> _core.Rule:
    width = np.full(len(knots), problem.critical_value)
    return _core.Rule.from_knots(native_of(problem), knots, 0 * width, width)
