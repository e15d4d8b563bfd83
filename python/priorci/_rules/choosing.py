"""Choosing the rules for a question. The core settles each family's level and height."""

from __future__ import annotations

import dataclasses
import functools
import math

import numpy as np

from .. import _core
from .._design.subjects import SUBJECTS
from .._models.question import Question
from .._runtime import report_progress
from .families import alone, chosen_form, family_of
from .interval_rules import IntervalRules
from .one_rule import OneRule
from .problem import Problem
from .rule import Rule
from .rule_set import RuleSet
from .search import find_rule
from .tuning import LARGEST_LOADING, Tuning


def choose_rules(question: Question, tuning: Tuning) -> RuleSet:
    """Return the rules for that question and tuning."""
    asks_for_spline = tuning.lam is not None or tuning.rule is not None
    if question.one_rule == "cube" or (question.one_rule and asks_for_spline):
        return OneRule.choose(question, tuning)
    return interval_rules(question, tuning)


def retuned(question: Question, tuning: Tuning) -> Tuning:
    """Return a plan's tuning for rules that must be made again, for that question."""
    tuning = tuning.for_any_design()
    if question.one_rule == "cube" or (question.one_rule and tuning.lam is not None):
        return tuning
    keeps_lam = _allows_splines(question) and not tuning.predates_closed_form
    return tuning if keeps_lam and tuning.lam != "balanced" else tuning.for_closed_form()


def interval_rules(question: Question, tuning: Tuning) -> IntervalRules:
    """Return a rule for each interval. Where the belief would gain nothing, that is standard."""
    lam, max_loss = tuning.for_each_interval(_allows_splines(question))
    df = math.inf if question.adjustment else question.df
    rho = np.empty(0) if question.root is None else question.reduction.rho
    pooled_rho = question.adjustment.pooled_rho if question.adjustment else None
    deciding = rho if pooled_rho is None else pooled_rho
    forms: list[_core.ContrastRule] = []
    values: list[float] = []
    for members, family in zip(question.families, families_of(question, df), strict=True):
        own = tuple(sorted(deciding[members].tolist())) if rho.size else ()
        form, d = chosen_form(family, own, max_loss)
        forms += [form] * len(members)
        values += [d] * len(members)
    splines: tuple[Rule, ...] = ()
    if lam is not None and max_loss is not None:
        splines = _optimised(tuple(rho.tolist()), df, question.confidence, Tuning(lam, max_loss))
        forms = list(map(functools.cache(lambda rule: _core.SplineRule(rule._native)), splines))
    rules = IntervalRules(
        forms=tuple(forms),
        splines=splines,
        critical_values=tuple(values),
        confidence=question.confidence,
        df=question.df,
        simultaneous=question.simultaneous,
        lam=lam,
        max_loss=max_loss,
    ).for_question(question)
    return (
        scaled_to(question, rules, _on_own_dfs(question, values)) if question.adjustment else rules
    )


def rules_for_own_rows(pooled: Question, tuning: Tuning) -> IntervalRules:
    """Return the rules for σ known that serve every row of a batch that has own variances."""
    known = dataclasses.replace(pooled, df=math.inf, one_rule=None)
    closed = Tuning(None, tuning.max_loss, None, tuning.is_standard)
    directions = known.reduction.directions.tolist() if known.simultaneous else []
    return dataclasses.replace(interval_rules(known, closed), rho=(), directions=directions)


def scaled_to(question: Question, known: IntervalRules, values: list[float]) -> IntervalRules:
    """Return the rules for σ known, with those critical values on the intervals' own df."""
    assert question.adjustment is not None
    dfs = question.dfs.copy()
    if question.simultaneous and not question.adjustment.has_own_dfs:
        for members in question.families:
            dfs[members] = dfs[members].min()
    return dataclasses.replace(
        known,
        critical_values=tuple(values),
        known_values=known.critical_values,
        own_dfs=tuple(dfs.tolist()),
        has_own_dfs=question.adjustment.has_own_dfs,
    )


def families_of(question: Question, df: float) -> list[_core.Family]:
    """Return the core's object for each of the question's families, on those df."""
    if not question.simultaneous or len(question.targets) == 1:
        return [alone(df, question.confidence)]
    _check_size(question)
    directions = question.reduction.directions
    return [family_of(directions[k], df, question.confidence) for k in question.families]


def _allows_splines(question: Question) -> bool:
    is_family = question.simultaneous and max(map(len, question.families)) > 1
    return question.root is not None and not is_family


@functools.lru_cache(maxsize=16)
def _optimised(
    rho: tuple[float, ...], df: float, confidence: float, tuning: Tuning
) -> tuple[Rule, ...]:
    """Return the capped spline for each ρ, by a search for each distinct one."""
    rules: dict[float, Rule] = {}
    for value in dict.fromkeys(rho):
        report_progress(f"finding rule {len(rules) + 1} of {len(set(rho))}")
        is_useful = 0 < value <= LARGEST_LOADING
        problem = Problem.contrast(min(value, 1 - 1e-9), df=df, confidence=confidence)
        rules[value] = (
            Rule._of(problem, *find_rule(problem, tuning)[:2])
            if is_useful
            else Rule.standard(problem)
        )
    return tuple(rules[value] for value in rho)


def _on_own_dfs(question: Question, known_values: list[float]) -> list[float]:
    """Return the standard critical values for estimated variances.

    Each keeps the tail that its value has for σ known. But a family with random terms takes the
    single-step value on its least df.
    """
    assert question.adjustment is not None
    has_own_dfs = question.adjustment.has_own_dfs
    if question.df < 1:
        label = question.description.labels[int(question.dfs.argmin())]
        cause = (
            "too few runs for its variances" if has_own_dfs else "too few units of its random terms"
        )
        raise ValueError(
            f"the estimated variances leave {question.df:.2g} df for the interval {label!r}, but "
            f"it needs 1: the experiment has {cause}"
        )
    if has_own_dfs or not question.simultaneous:
        tails = (_core.miss_probability(1, math.inf, d) / 2 for d in known_values)
        return list(map(_core.student_quantile, question.dfs.tolist(), tails))
    values = []
    for members in question.families:
        directions, df = question.reduction.directions[members], question.dfs[members].min()
        values += [family_of(directions, df, question.confidence).standard_value()] * len(members)
    return values


def _check_size(question: Question) -> None:
    """Refuse a family that is so large that each interval's level would be out of range."""
    count, most = max(map(len, question.families)), _core.largest_family(question.confidence)
    if count > most:
        subject = SUBJECTS[question.description.subject]
        raise ValueError(
            f"{count:,} simultaneous intervals are too many: at {100 * question.confidence:g}% the "
            f"limit is {most:,}, or each one's level would pass {_core.HIGHEST_CONFIDENCE}. "
            f"{subject.fewer}, or ask for individual intervals with {subject.individual}"
        )
