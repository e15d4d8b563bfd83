"""What both analyses do: settle σ and its degrees of freedom, and choose the rule."""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks, _interruptible
from .._checks import Array
from .._optimize import optimize
from .._optimize.arguments import checked_goal
from .._problem import Problem
from .._rule import Rule

OUTSIDE_SIGMA = "give an estimate from outside the data as sigma (--sigma)"


def outside_sigma(sigma: Any, df: Any) -> tuple[float, float] | None:
    if sigma is None:
        if df is not None:
            raise ValueError(
                "df is the degrees of freedom of an outside sigma: give sigma too, or leave df out"
            )
        return None
    return _checks.positive(sigma, "sigma"), math.inf if df is None else _checks.real(df, "df")


def exact_sum(values: Array) -> float:
    """Correctly rounded, and so the same in any order."""
    parts = (values[part].tolist() for part in _interruptible.parts(len(values)))
    return math.fsum(itertools.chain.from_iterable(parts))


def residual_sigma(residuals: Array, df: int, size: float, flat: str) -> float:
    """σ̂, whatever the rows' order. `size` is the response's, and `flat` says what σ̂ = 0 means."""
    largest = float(np.abs(residuals).max())
    if largest <= 2 * np.spacing(size):
        raise ValueError(f"{flat}, so sigma cannot be estimated: {OUTSIDE_SIGMA}")
    return largest * math.sqrt(exact_sum((residuals / largest) ** 2) / df)


def choose_rule(problem: Problem, lam: Any, max_loss: Any, rule: Any) -> Rule:
    if rule is None:
        goal, cap = checked_goal(problem, lam, max_loss)
        design = _Design(problem._sizes(), problem.df, problem.confidence, problem)
        return _optimised(design, goal if cap is None else None, cap)._for(problem)
    _checks.instance(rule, Rule, "rule")
    if lam is not None or max_loss is not None:
        raise ValueError("a rule is already tuned: give rule, or lam or max_loss, but not both")
    if not rule.problem._shares_rules_with(problem):
        raise ValueError(
            f"the rule was made for {_design_text(rule.problem)}, but this analysis has "
            f"{_design_text(problem)}: its coverage would be wrong. Match its settings, or make "
            "a rule for this design"
        )
    return rule._for(problem)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _Design:
    sizes: tuple[float, ...]
    df: float
    confidence: float
    example: Problem = field(compare=False)


@functools.lru_cache(maxsize=32)
def _optimised(design: _Design, lam: Any, max_loss: float | None) -> Rule:
    return optimize(design.example, lam=lam, max_loss=max_loss)


def _design_text(problem: Problem) -> str:
    if problem._replicates is None:
        design = f"a contrast with |rho| = {abs(problem.loadings[0]):.10g}"
    else:
        design = f"cell counts {sorted(problem._replicates)}"
    return f"{design}, df {problem.df:g} and confidence {problem.confidence:g}"
