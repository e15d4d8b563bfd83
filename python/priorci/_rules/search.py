"""Finding the rule with the least criterion that keeps its coverage.

The core searches for one λ at a time. This package chooses λ, and reports how the search went.
"""

from __future__ import annotations

import dataclasses
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from . import choosing_lam
from .diagnostics import Diagnostics
from .tuning import CORE_METHOD, Tuning, check_problem, knot_positions

if TYPE_CHECKING:
    from .problem import Problem

_NOTHING_TO_GAIN = "nothing can be gained when rho is 0 and sigma is known"
_NOTHING_FOUND = "no rule on these knots beats the standard one"


def find_rule(
    problem: Problem,
    tuning: Tuning,
    *,
    method: str = CORE_METHOD,
    r: object = None,
    knots: object = None,
    progress: Callable[[Diagnostics], object] | None = None,
) -> tuple[_core.Rule, Diagnostics, str | None]:
    """Return the optimised rule, how it was found, and any warning for the user."""
    check_problem(problem)
    positions = knot_positions(problem, r, knots, is_capped=tuning.max_loss is not None)
    widths = np.full(len(positions), problem.critical_value)
    start = _before_any_step(problem, tuning, method)
    if _core.has_nothing_to_gain(problem._native):
        diagnostics = _of_standard_rule(start, problem, _NOTHING_TO_GAIN)
        standard = _core.Rule.from_knots(problem._native, positions, 0 * widths, widths)
        return standard, diagnostics, diagnostics.message

    def report(lam: float) -> None:
        if progress and (running := weak_search()):
            progress(_state(start, running, lam))

    solver: Any = None
    if method != CORE_METHOD:
        from . import trust_constr  # This loads SciPy.

        solver = trust_constr.solve_step
    listener = None if progress is None else report
    search = _core.Search(problem._native, positions, tuning.max_loss, method, solver, listener)
    weak_search = weakref.ref(search)  # The search holds `report`, which must not hold it in turn.

    outcome = choosing_lam.minimise(search, problem, tuning)
    diagnostics = dataclasses.replace(
        _state(start, search, outcome.lam),
        converged=True,
        reached_goal=outcome.reached_goal,
        message=outcome.message,
    )
    warning = outcome.message if tuning.lam == "balanced" and not outcome.reached_goal else None
    if diagnostics.criterion >= 0:
        standard = _core.Rule.from_knots(problem._native, positions, 0 * widths, widths)
        return standard, _of_standard_rule(diagnostics, problem, _NOTHING_FOUND), warning
    return search.point.rule, diagnostics, warning


def _before_any_step(problem: Problem, tuning: Tuning, method: str) -> Diagnostics:
    """Return the state of a search that has not begun. A λ that is still to be chosen is 0."""
    return Diagnostics(
        method=method,
        iterations=0,
        lam=0.0 if tuning.lam is None or isinstance(tuning.lam, str) else tuning.lam,
        max_loss=tuning.max_loss,
        criterion=0.0,
        min_coverage=problem.confidence,
        converged=False,
        reached_goal=False,
        message="searching",
    )


def _state(start: Diagnostics, search: _core.Search, lam: float) -> Diagnostics:
    """Return the diagnostics at the search's current point."""
    return dataclasses.replace(
        start,
        iterations=search.steps,
        lam=lam,
        criterion=_core.criterion(search.point.rule, lam),
        min_coverage=search.lowest_coverage,
    )


def _of_standard_rule(state: Diagnostics, problem: Problem, reason: str) -> Diagnostics:
    """Return the diagnostics of a search whose result, for that reason, is the standard rule."""
    return dataclasses.replace(
        state,
        criterion=0.0,
        min_coverage=problem.confidence,
        converged=True,
        reached_goal=False,
        message=f"{reason}: this is the standard rule",
    )
