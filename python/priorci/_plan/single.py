"""Analyses that need one rule: the paper's cube, and one contrast."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field

import numpy as np

from .._checks import Array
from .._optimize.finding import find_rule
from .._optimize.tuning import Tuning
from .._question.question import Question
from .._question.reduction import Reduction
from .._rules.problem import Problem, loading_sizes, shape_of
from .._rules.rule_data import RuleData
from .._rules.shapes import Contrast, Cube
from .._warn import warn

_FIXED = 1 - 1e-10  # from this ρ, the belief leaves the target no variance
_SAME_LOADING = 1e-9


def problem_of(question: Question, reduction: Reduction) -> Problem:
    about, df, confidence = question.description, question.df, question.confidence
    if question.one_rule == "cube":
        effect = [about.factors.index(name) for name in about.effects[0]]
        return Problem.cell_means(about.counts or (), effect=effect, df=df, confidence=confidence)
    # Rounding makes the rule the same whatever the rows' order.
    rho, scale = round(float(reduction.exact_rho[0]), 12), 1.0
    is_one = len(question.restrictions) == 1
    if rho > _FIXED:
        raise ValueError(
            f"target is {'proportional to' if is_one else 'a combination of'} prior, so the belief "
            "would fix the target itself: choose two different contrasts"
        )
    if is_one:  # τ̂ is the restriction as it was given, with its own sign and scale
        rho = float(np.copysign(rho, reduction.combinations[0, 0])) + 0.0
        scale = 1 / abs(reduction.whitening[0, 0])
    return Problem.contrast(rho, df=df, confidence=confidence, scales=(reduction.errors[0], scale))


def tau_weights(question: Question, reduction: Reduction) -> Array:
    """For one contrast, τ̂ as a combination of the restrictions' departures from the belief."""
    return np.ones(1) if len(question.restrictions) == 1 else reduction.combinations[0]


def rule_for(question: Question, reduction: Reduction, tuning: Tuning) -> RuleData:
    problem = problem_of(question, reduction)
    if tuning.is_standard or (len(question.restrictions) > 1 and not reduction.exact_rho[0]):
        return RuleData.standard(problem)
    rule = tuning.rule
    if rule is None:
        key = _Key(loading_sizes(problem), problem.df, problem.confidence, problem)
        rule, warning = _optimised(key, tuning.for_one_rule(problem))
        if warning:
            warn(warning)
    elif not share_rules(rule.problem, problem):
        raise ValueError(
            f"the rule was made for {_design_text(rule.problem)}, but this analysis has "
            f"{_design_text(problem)}: its coverage would be wrong. Match its settings, or make "
            "a rule for this design"
        )
    return rule.for_problem(problem)


def share_rules(first: Problem, second: Problem) -> bool:
    sizes = loading_sizes(first), loading_sizes(second)
    return (
        len(sizes[0]) == len(sizes[1])
        and np.allclose(*sizes, rtol=0, atol=_SAME_LOADING)
        and (first.df, first.confidence) == (second.df, second.confidence)
    )


@dataclass(frozen=True)
class _Key:
    """Problems that are equal in these share their rules."""

    sizes: tuple[float, ...]
    df: float
    confidence: float
    example: Problem = field(compare=False)


@functools.lru_cache(maxsize=32)
def _optimised(key: _Key, tuning: Tuning) -> tuple[RuleData, str | None]:
    """The rule, and the warning that each of its users must get."""
    return find_rule(key.example, tuning, method="trust-constr")


def _design_text(problem: Problem) -> str:
    match shape_of(problem):
        case Cube(counts):
            design = f"cell counts {sorted(counts)}"
        case Contrast(rho):
            design = f"a contrast with |rho| = {abs(rho):.10g}"
    return f"{design}, df {problem.df:g} and confidence {problem.confidence:g}"
