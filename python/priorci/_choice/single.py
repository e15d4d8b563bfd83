"""Analyses that need one rule: the paper's cube, and one contrast."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from .._checks import Array
from .._models.estimates import Estimates
from .._optimize.finding import find_rule
from .._optimize.goals import Goal, checked_goal
from .._rules.designs import Contrast, Cube
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._warn import warn
from .settings import Settings


def cube(estimates: Estimates, confidence: float) -> tuple[Problem, Array]:
    """The problem, and the values to apply its rule to."""
    counts, effect = estimates.description.counts or (), estimates.cube_effect
    problem = Problem.cell_means(counts, effect=effect, df=estimates.df, confidence=confidence)
    return problem, estimates.values


def contrast(estimates: Estimates, confidence: float) -> tuple[Problem, Array]:
    """The problem, and (θ̂, τ̂)."""
    weights = np.vstack([estimates.targets, estimates.restrictions])
    first, second = weights @ estimates.errors
    scales = math.hypot(*first), math.hypot(*second)
    # Rounding makes the rule the same whatever the rows' order, and a zero exactly zero.
    rho = round(float((first / scales[0]) @ (second / scales[1])), 12) + 0.0
    if abs(rho) > 1 - 1e-10:
        raise ValueError(
            "target is proportional to prior, so the belief would fix the target itself: "
            "choose two different contrasts"
        )
    problem = Problem.contrast(rho, df=estimates.df, confidence=confidence, scales=scales)
    return problem, weights @ estimates.values - np.append(0, estimates.believed)


def rule_for(problem: Problem, settings: Settings) -> Rule:
    rule = settings.rule
    if rule is None:
        goal = checked_goal(problem, settings.lam, settings.max_loss)
        key = _Key(problem._sizes(), problem.df, problem.confidence, problem)
        rule, warning = _optimised(key, goal)
        if warning:
            warn(warning)
    elif not rule.problem._shares_rules_with(problem):
        raise ValueError(
            f"the rule was made for {_design_text(rule.problem)}, but this analysis has "
            f"{_design_text(problem)}: its coverage would be wrong. Match its settings, or make "
            "a rule for this design"
        )
    return rule._for(problem)


@dataclass(frozen=True)
class _Key:
    """Problems that are equal in these share their rules."""

    sizes: tuple[float, ...]
    df: float
    confidence: float
    example: Problem = field(compare=False)


@functools.lru_cache(maxsize=32)
def _optimised(key: _Key, goal: Goal) -> tuple[Rule, str | None]:
    """The rule, and the warning that each of its users must get."""
    return find_rule(key.example, goal, method="trust-constr")


def _design_text(problem: Problem) -> str:
    match problem._design:
        case Cube(counts):
            design = f"cell counts {sorted(counts)}"
        case Contrast(rho):
            design = f"a contrast with |rho| = {abs(rho):.10g}"
    return f"{design}, df {problem.df:g} and confidence {problem.confidence:g}"
