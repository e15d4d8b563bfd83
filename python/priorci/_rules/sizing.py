"""The replicates that a power or a width needs."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._design.experiment import Experiment, chance_imbalance
from .._design.layout import Layout
from .._optimize.extremes import max_volume, saving_curve
from .._optimize.tuning import Tuning
from .._question.question import Question
from .._runtime import report_progress
from .rule_set import RuleSet, effect_for, worst_effect

MOST_REPLICATES = 1_000_000


class Replicates(NamedTuple):
    """The fewest runs in every cell that reach a power or a width: see `Plan.replicates`.

    Attributes
    ----------
    standard
        With the standard intervals.
    if_right
        With the plan's intervals, if the belief is right.
    at_worst
        With the plan's intervals, however wrong the belief is. Size a study by this one if it must
        keep its power whatever the truth.

    Examples
    --------
    >>> runs = priorci.layout({"feed": 2, "breed": 3}, replicates=4)
    >>> priorci.Plan.compare(runs, ["feed", "breed"], of="feed").replicates(sigma=1, difference=1)
    Replicates(standard=22, if_right=20, at_worst=28)
    """

    standard: int
    if_right: int
    at_worst: int

    def __str__(self) -> str:
        saved = self.standard - self.if_right
        verdict = "The belief saves no whole replicate here."
        count = f"{abs(saved)} replicate{'s' * (abs(saved) > 1)}"
        if saved > 0:
            verdict = f"If it is right, the belief saves {count}."
        elif saved < 0:
            verdict = f"Even if it is right, the belief costs {count}."
        return (
            f"Runs in every cell: {self.standard} for the standard intervals, {self.if_right} if "
            f"the belief is right, and {self.at_worst} at worst.\n{verdict}"
        )


def replicates_needed(
    kind: type[RuleSet],
    question: Question,
    tuning: Tuning,
    experiment: Experiment,
    allowed: float,
    wanted: float | None,
) -> Replicates:
    """`allowed` is the difference over σ against which that power is wanted, or with None for the
    power, the expected half-width over σ."""
    sizes = _Sizes(kind, question, tuning, experiment)

    def needed(count: int, case: str) -> float:
        """The runs in a cell that would be enough, if the rules stayed those for this many."""
        rules = sizes.rules(count, case == "standard")
        errors: dict[_core.Rule, float] = {}  # the largest that goes with each rule
        for rule, error in zip(rules.contrast_rules(), sizes.standard_errors, strict=True):
            errors[rule] = max(error, errors.get(rule, 0))
        if wanted is None:
            reach = max(_half_width(rule, rules.df, case) * error for rule, error in errors.items())
        elif case == "at worst":
            reach = worst_effect(list(errors), [1 / error for error in errors.values()], wanted)
        else:
            reach = max(effect_for(rule, 0, wanted) * error for rule, error in errors.items())
        return min(reach / max(allowed, 1e-300), MOST_REPLICATES) ** 2 * sizes.imbalance(count)

    standard = sizes.fewest(functools.partial(needed, case="standard"), sizes.planned)
    others = (
        sizes.fewest(functools.partial(needed, case=case), standard)
        for case in ("if right", "at worst")
    )
    return Replicates(standard, *others)


def expected_half_widths(rules: RuleSet) -> list[float]:
    """Each interval's expected half-width if the belief is right, in standard errors."""
    half_width = functools.cache(_half_width)
    return [half_width(rule, rules.df, "if right") for rule in rules.contrast_rules()]


def _half_width(rule: _core.Rule, df: float, case: str) -> float:
    """The expected half-width, in true standard errors."""
    volume = float(_core.scaled_volume(rule, 0.0))
    if case == "at worst":
        volume = max(max_volume(rule, saving_curve(rule)).value, 1)
    return mean_of_w(df) * float(rule.s(rule.r)) * volume


def mean_of_w(df: float) -> float:
    """E σ̂/σ."""
    from scipy import special

    return 1.0 if math.isinf(df) else float(special.poch(df / 2, 0.5)) / math.sqrt(df / 2)


class _Sizes:
    """The plan's experiment with n runs in every cell that has any, and covariates still to come.

    Only the df, the covariates' imbalance and a factor 1/√n in the errors depend on n.
    """

    def __init__(
        self, kind: type[RuleSet], question: Question, tuning: Tuning, experiment: Experiment
    ) -> None:
        layout, self._outside = experiment.layout, experiment.outside
        if (step := layout.runs_per_block()) is None:
            raise ValueError(
                "replicates can scale an experiment with no blocks, or with one term of complete "
                "blocks of one size, but this plan's blocks are not. Make a plan for each layout "
                "that you could run, and compare their power"
            )
        self._layout, self._step, self._kind, self._tuning = layout, step, kind, tuning
        self.planned = int(layout.counts.max())
        one_run_each = np.vstack([question.targets, question.restrictions])
        self._question = dataclasses.replace(question, root=one_run_each)
        self.standard_errors = self._question.reduction.standard_errors.tolist()
        self.rules = functools.cache(self._rules)

    def fewest(self, needed: Callable[[int], float], guess: int) -> int:
        """The size that is enough, while the one below it is not. Sizes go up by whole blocks."""
        step = self._step
        fails = next(k for k in itertools.count(1) if self._is_possible(k * step)) - 1
        passes, trial = MOST_REPLICATES // step + 1, guess // step
        while passes - fails > 1:
            trial = min(max(trial, fails + 1), passes - 1)
            enough = needed(trial * step)
            fails, passes = (fails, trial) if enough <= trial * step else (trial, passes)
            trial = math.ceil(enough / step)
        if passes * step > MOST_REPLICATES:
            raise ValueError(
                f"that needs more than {MOST_REPLICATES:,} runs in every cell, which is the limit: "
                "ask for a larger difference or half-width, or for less power"
            )
        return passes * step

    def imbalance(self, count: int) -> float:
        return chance_imbalance(len(self._layout.covariates), self._residual_df(count))

    def _is_possible(self, count: int) -> bool:
        return self._df(count) >= 1 and math.isfinite(self.imbalance(count))

    def _df(self, count: int) -> float:
        return self._outside.df if self._outside else self._residual_df(count)

    def _residual_df(self, count: int) -> float:
        layout: Layout = self._layout
        blocks = count // self._step if layout.terms else 1
        return float((count - 1) * len(layout.filled) - (blocks - 1) - len(layout.covariates))

    def _rules(self, count: int, is_standard: bool) -> RuleSet:
        report_progress(f"trying {count:,} runs in every cell")
        question = self._question
        about = dataclasses.replace(question.description, counts=(count,) * len(question.targets))
        scaled = dataclasses.replace(question, df=self._df(count), description=about)
        tuning = Tuning(is_standard=True) if is_standard else self._tuning.for_any_design()
        return self._kind.choose(scaled, tuning)
