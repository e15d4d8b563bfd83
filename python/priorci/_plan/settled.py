"""A plan: all that can be settled before the data. The public `Plan` is a face on one of these."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._checks import Indices
from .._design.noise import Noise
from .._design.runs.experiment import Experiment
from .._design.runs.layout import Layout
from .._optimize.tuning import Tuning
from .._question import of_experiment
from .._question.asking import Asking
from .._question.kinds import KINDS
from .._question.question import Question
from .._question.reduction import Reduction, reduce
from .._rules.problem import critical_value
from .._rules.rule_data import RuleData
from .._rules.rule_set import RuleSet
from . import family, family_level, single, standard
from .rho_table import RhoTable, shared_table

_SAME_DESIGN = 1e-8  # in a correlation: two designs that differ by less differ only by rounding


@dataclass(frozen=True, eq=False)
class PlannedRuns:
    """What a plan for an experiment needs, to read its data and to ask again if the runs change."""

    experiment: Experiment
    asking: Asking
    declared: dict[str, tuple[Any, ...]]  # levels, by column
    log: bool

    @classmethod
    def of(
        cls,
        layout: Layout,
        asking: Asking,
        outside: Noise | None,
        declared: dict[str, tuple[Any, ...]],
        log: bool,
    ) -> PlannedRuns:
        if not asking.allows_gaps:
            of_experiment.refuse_empty_cells(layout)
        return cls(
            Experiment(layout, outside, of_experiment.is_cube(layout, asking)),
            asking,
            declared,
            log,
        )

    def question(self) -> Question:
        return of_experiment.pose(self.experiment, self.asking)


@dataclass(frozen=True, kw_only=True, eq=False)
class Settled:
    question: Question
    tuning: Tuning
    rules: RuleSet
    reduction: Reduction | None = None  # if there is one covariance ...
    table: RhoTable | None = None  # ... and if there is none
    runs: PlannedRuns | None = None
    found: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

    @property
    def log(self) -> bool:
        return self.runs is not None and self.runs.log

    def standard(self) -> Settled:
        question, table = self.question, self.table
        return dataclasses.replace(
            self,
            tuning=Tuning(is_standard=True),
            rules=self.rules.standard(),
            table=table and shared_table(question.df, question.confidence, 0, None),
        )


def settle(question: Question, tuning: Tuning, runs: PlannedRuns | None = None) -> Settled:
    """The design and the tuning choose the rules."""
    if question.errors is None:
        lam, max_loss = (0, None) if tuning.is_standard else tuning.for_own_rules()
        table = shared_table(question.df, question.confidence, lam, max_loss)
        rules = rule_set(question, tuning, (), (table.critical_value,) * len(question.targets))
        return Settled(question=question, tuning=tuning, rules=rules, table=table)
    reduction = reduce(question, question.errors)
    about = dataclasses.replace(question.description, restrictions=len(reduction.whitening))
    question = dataclasses.replace(question, description=about)
    rules = choose_rules(question, reduction, tuning)
    return Settled(question=question, tuning=tuning, rules=rules, reduction=reduction, runs=runs)


def settle_again(plan: Settled, question: Question, runs: PlannedRuns | None = None) -> Settled:
    """For the design as it turned out. The plan's own rules stay if they are right for it."""
    if question.errors is not None and plan.reduction is not None:
        reduction = reduce(question, question.errors)
        if _has_the_same_rules(plan, question, reduction):
            rules = plan.rules
            if question.one_rule:
                rules = RuleSet.of_one(
                    rules.each[0].for_problem(single.problem_of(question, reduction))
                )
            return dataclasses.replace(
                plan, question=question, rules=rules, reduction=reduction, runs=runs
            )
    tuning = plan.tuning.for_any_design()
    if not question.one_rule and tuning.lam == "balanced":  # a cube whose blocks are now incomplete
        tuning = Tuning()
    return settle(question, tuning, runs)


def choose_rules(question: Question, reduction: Reduction, tuning: Tuning) -> RuleSet:
    if question.one_rule:
        return RuleSet.of_one(single.rule_for(question, reduction, tuning))
    capped = None if tuning.is_standard else tuning.for_own_rules()
    groups, df, confidence = _families(question), question.df, question.confidence
    if question.simultaneous:
        cure = KINDS[question.description.subject].fewer
        family_level.check_size(max(map(len, groups)), confidence, cure)
    each: list[RuleData] = []
    critical_values: list[float] = []
    for members in groups:
        is_joint = bool(question.simultaneous) and len(members) > 1
        d = critical_value(1, df, confidence)
        if is_joint:
            d = standard.critical_value(reduction.directions[members], df, confidence)
        rho = reduction.rho[members].tolist()
        together = family.Family(tuple(sorted(rho)), df, confidence, d, is_joint)
        by_rho = family.rules_for(together, *capped) if capped else family.standard_rules(together)
        each += [by_rho[value] for value in rho]
        critical_values += [d] * len(rho)
    return rule_set(question, tuning, tuple(each), tuple(critical_values))


def rule_set(
    question: Question,
    tuning: Tuning,
    each: tuple[RuleData, ...],
    critical_values: tuple[float, ...],
) -> RuleSet:
    """Where each interval has its own rule."""
    lam, max_loss = (None, None) if tuning.is_standard else tuning.for_own_rules()
    return RuleSet(
        each=each,
        critical_values=critical_values,
        confidence=question.confidence,
        df=question.df,
        simultaneous=question.simultaneous,
        lam=lam,
        max_loss=max_loss,
    )


def _families(question: Question) -> tuple[Indices, ...]:
    """Each is a run of consecutive intervals."""
    return (
        question.families
        if question.simultaneous == "within"
        else (np.arange(len(question.targets)),)
    )


def _has_the_same_rules(plan: Settled, question: Question, reduction: Reduction) -> bool:
    old, planned = plan.question, plan.reduction
    is_alike = (old.df, old.one_rule, old.description.labels) == (
        question.df,
        question.one_rule,
        question.description.labels,
    )
    if planned is None or not is_alike or np.abs(planned.rho - reduction.rho).max() > _SAME_DESIGN:
        return False
    for members in _families(question) if question.simultaneous else ():
        before, after = planned.directions[members], reduction.directions[members]
        if np.abs(before @ before.T - after @ after.T).max() > _SAME_DESIGN:
            return False
    return True
