"""The replicates that a power or a width needs."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .._models.scaling import Scalable
from .._models.score_power import ScorePower
from .._phrases import counted
from .._runtime import report_progress
from .choosing import choose_rules, retuned
from .rule_set import RuleSet
from .tuning import Tuning

_LEAST_EFFECT = 1e-3  # in standard errors, which keeps the search's next guess finite


class Replicates(NamedTuple):
    """The fewest replicates, or runs in every cell, that reach a goal: see `Plan.replicates`.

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
    Replicates(standard=23, if_right=19, at_worst=28)
    """

    standard: int
    if_right: int
    at_worst: int

    def __str__(self) -> str:
        saved = self.standard - self.if_right
        verdict = "The belief saves no whole replicate here."
        count = counted(abs(saved), "replicate")
        if saved > 0:
            verdict = f"If it is right, the belief saves {count}."
        elif saved < 0:
            verdict = f"Even if it is right, the belief costs {count}."
        return (
            f"Runs in every cell: {self.standard} for the standard intervals, {self.if_right} if "
            f"the belief is right, and {self.at_worst} at worst.\n{verdict}"
        )


class ReplicatesOfEstimates(Replicates):
    """The same, for a plan that has no cells or runs.

    Pickles name this class, so it must not move.
    """

    def __str__(self) -> str:
        return super().__str__().replace("Runs in every cell", "Replicates")

    def __repr__(self) -> str:
        return repr(Replicates(*self))


def replicates_needed(
    is_cube: bool,
    design: Scalable,
    tuning: Tuning,
    goal: float,
    wanted: float | None,
    scoring: Callable[[int], ScorePower] | None = None,
) -> Replicates:
    """Return the fewest replicates that reach a goal, with the standard and with the new intervals.

    The goal is the power `wanted` against a difference of `goal` times σ. If `wanted` is None, it
    is an expected half-width of `goal` times σ. The cube's rule serves only if `is_cube`. For
    comparisons of counts, `scoring` gives the score test's power at a size.
    """
    allowed = abs(goal)
    question_at = functools.cache(design.question)
    unit = "runs in every cell" if design.counts_runs else "replicates"

    @functools.cache
    def rules_at(count: int, is_standard: bool) -> tuple[RuleSet, Array]:
        report_progress(f"trying {count:,} {unit}")
        question = question_at(count)
        assert question is not None
        question = (
            question
            if is_cube or question.one_rule != "cube"
            else dataclasses.replace(question, one_rule=None)
        )
        chosen = Tuning(is_standard=True) if is_standard else retuned(question, tuning)
        return choose_rules(question, chosen), question.reduction.standard_errors

    def needed(count: int, case: str) -> float:
        """Return the runs that would be enough, if the rules stayed those for `count`."""
        (rules, errors), at_worst = rules_at(count, case == "standard"), case == "at worst"
        if wanted is None:
            reach = float((rules.expected_half_widths(at_worst) * errors).max())
        else:
            if scoring:  # These are the errors at which Wald's test would have the same power.
                effects = scoring(count).effects(
                    np.full(len(errors), goal), errors, rules.critical_values
                )
                errors = allowed / (effects * math.copysign(1, goal)).clip(_LEAST_EFFECT)
            reach = rules.largest_effect(errors, wanted, at_worst)
        shortfall = min(reach / max(allowed, 1e-300), design.most)
        return shortfall**2 * count * design.imbalance(count)

    sizes = itertools.count(design.step, design.step)
    least = next(n for n in sizes if question_at(n) and math.isfinite(design.imbalance(n)))

    def fewest(case: str, guess: int) -> int:
        """Return the size that is enough while the one below it is not, searching from `guess`."""
        step = design.step
        fails = least // step - 1
        passes = design.most // step + 1
        trial = guess // step
        while passes - fails > 1:
            trial = min(max(trial, fails + 1), passes - 1)
            enough = needed(trial * step, case)
            fails, passes = (fails, trial) if enough <= trial * step else (trial, passes)
            trial = math.ceil(enough / step)
        if passes * step > design.most:
            raise ValueError(
                f"that needs more than {design.most:,} {unit}, which is the limit: "
                "ask for a larger difference or half-width, or for less power"
            )
        return passes * step

    standard = fewest("standard", design.planned)
    counts = Replicates if design.counts_runs else ReplicatesOfEstimates
    return counts(standard, fewest("if right", standard), fewest("at worst", standard))
