"""Analyses that need one rule: the paper's cube, and one contrast."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._description import Description
from .._models import belief
from .._models.estimates import Estimates
from .._optimize.finding import find_rule
from .._optimize.goals import Goal, checked_goal
from .._rules.designs import Contrast, Cube
from .._rules.problem import Problem
from .._rules.rule import Rule
from .._warn import warn
from .settings import Settings


class Reduced(NamedTuple):
    rule: Rule
    values: Array  # to apply it to
    about: Description


def cube(estimates: Estimates, settings: Settings) -> Reduced:
    about, effect = estimates.description, estimates.cube_effect
    problem = Problem.cell_means(
        about.counts or (), effect=effect, df=estimates.df, confidence=settings.confidence
    )
    return Reduced(_rule_for(problem, settings), estimates.values, about)


def contrast(estimates: Estimates, settings: Settings) -> Reduced:
    """The values are (θ̂, τ̂)."""
    if len(estimates.restrictions) > 1:
        return _under_several(estimates, settings)
    weights = np.vstack([estimates.targets, estimates.restrictions])
    (first, second), scales = belief.unit_rows(weights @ estimates.errors)
    if not scales.all():
        raise ValueError("the fit's covariance gives target or prior no variance")
    # Rounding makes the rule the same whatever the rows' order, and a zero exactly zero.
    problem = _problem(round(float(first @ second), 12) + 0.0, scales, estimates, settings)
    values = weights @ estimates.values - np.append(0, estimates.believed)
    return Reduced(_rule_for(problem, settings), values, estimates.description)


def _under_several(estimates: Estimates, settings: Settings) -> Reduced:
    """τ̂ is the one combination of the restrictions that is correlated with θ̂, if any is."""
    found = belief.of(estimates)
    problem = _problem(found.rho[0], [found.errors[0], 1], estimates, settings)
    weights = np.vstack([estimates.targets, found.statistics])
    values = weights @ estimates.values - np.append(0, found.offsets)
    about = dataclasses.replace(
        estimates.description, restrictions=found.restrictions, f_statistic=found.f_statistic
    )
    if found.rho[0]:
        return Reduced(_rule_for(problem, settings), values, about)
    checked_goal(problem, settings.lam, settings.max_loss)
    return Reduced(Rule.standard(problem), values, about)


def _problem(rho: float, scales: Any, estimates: Estimates, settings: Settings) -> Problem:
    if abs(rho) > 1 - 1e-10:
        relation = "proportional to" if len(estimates.restrictions) == 1 else "a combination of"
        raise ValueError(
            f"target is {relation} prior, so the belief would fix the target itself: "
            "choose two different contrasts"
        )
    return Problem.contrast(rho, df=estimates.df, confidence=settings.confidence, scales=scales)


def _rule_for(problem: Problem, settings: Settings) -> Rule:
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
