"""A capped rule for each estimate, by its correlation ρ with the belief."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._design.observed import Observed
from .._optimize import find_capped_rules
from .._optimize.tuning import LARGEST_LOADING, Tuning
from .._question.description import SUBJECTS, Subject
from .._question.question import Question
from .._storage.formats import Record, exported_plan, pack_counts, pack_reals
from .._storage.plans import require
from . import standard
from .arrays import Arrays, applied
from .problem import Problem, critical_value, level_of
from .rule import GUARANTEE, Rule
from .rule_set import RuleSet, far_ratio

# A family's *reach* is the farthest that an end of an interval gets from its estimate, as a
# multiple of the rules' critical value. The smaller the reach that is assumed, the lower the rules'
# level may be (docs/method/families.md, "A family"). But the rules that result must then stay
# within it.
_FIRST_REACH = 1.15  # about what most families need
_HARMLESS = 3e-4  # two reaches are as good if their critical values differ by less than this share
_SPARES = (0.06, 0.02, 0.002)  # the first that is harmless is added, so that all the rules fit

_LEAST_CAP = 1e-3  # a rule with a smaller cap gains too little to pay for the family's level
_UNDER_ONE = 1 - 1e-9  # stands for a ρ of 1, which no Problem has
_SAME_RHO = 1e-7  # between a stored rule and its design: far above what two machines differ by
_SAME_LEVEL = 1e-7  # the same for a critical value, as a share of it
_EXPORTED_OWN_RULES = 2


class OwnRules(RuleSet):
    """Each interval has a capped rule of its own, and all the rows of a batch share one
    covariance.
    """

    @classmethod
    def choose(cls, question: Question, tuning: Tuning) -> OwnRules:
        """Return a rule for each estimate's ρ, family by family.

        A family in which the belief would gain nothing gets the standard intervals.
        """
        reduction = question.reduction
        fields = cls._fields(question, tuning)
        df = question.df
        confidence = question.confidence
        if question.simultaneous:
            subject = SUBJECTS[question.description.subject]
            _check_size(max(map(len, question.families)), confidence, subject)
        rules: list[Rule] = []
        critical_values: list[float] = []
        for members in question.families:
            is_joint = bool(question.simultaneous) and len(members) > 1
            d = standard_critical_value(question, members, question.df)
            rho = reduction.rho[members].tolist()
            family = _Family(tuple(sorted(rho)), df, confidence, d, is_joint)
            if tuning.is_standard:
                by_rho = _standard_rules(family)
            else:
                by_rho = _rules_for(family, *tuning.for_own_rules())
            if not by_rho:  # the standard intervals are the result, so the guarantee rests on them
                d = standard.rounded_up(d, len(rho), df, confidence) if is_joint else d
                by_rho = _standard_rules(family._replace(critical_value=d))
            rules += [by_rho[value] for value in rho]
            critical_values += [d] * len(rho)
        return cls(rules=tuple(rules), critical_values=tuple(critical_values), **fields)

    @classmethod
    def restored(
        cls, question: Question, tuning: Tuning, rules: tuple[Rule, ...], record: Record
    ) -> OwnRules:
        """Return the stored rules, once they are shown to have the question's ρ, df and
        confidence.
        """
        require(len(rules) == len(question.targets), "it lacks a rule")
        rho = np.array([rule.problem.loadings[0] for rule in rules])
        is_near = np.abs(rho - question.reduction.rho).max() <= _SAME_RHO
        has_its_df = all(rule.problem.df == question.df for rule in rules)
        require(is_near and has_its_df, "its rules are not for its design")
        for members in question.families:
            family = [rules[k] for k in members]
            stored = np.take(record["critical_values"], members)
            require(
                _keep_the_confidence(question, members, family, stored),
                "its rules are not for its confidence",
            )
        return cls(
            rules=rules,
            critical_values=tuple(record["critical_values"]),
            **cls._fields(question, tuning),
        )

    def apply(self, question: Question, observed: Observed) -> Arrays:
        native = self._native(question)
        return applied(
            lambda rows, scale, wanted: native.apply(rows, scale, wanted, None, False)[0],
            np.asarray(observed.values, float),
            observed.sigma,
        )

    def _native(self, question: Question) -> _core.Plan:
        """Return the plan in the core's form.

        It is kept for the last question that it was made for.
        """
        if (known := self._cache.get("native", (None,)))[0] is not question:
            known = self._cache["native"] = question, _core.Plan(self.export(question))
        return cast("_core.Plan", known[1])

    def export(self, question: Question, is_log: bool = False, names: Sequence[str] = ()) -> bytes:
        return exported_own_rules(self, question, question.reduction.combinations, is_log, names)


def standard_critical_value(question: Question, members: Indices, df: float) -> float:
    """Return the critical value, on those df, of the standard intervals of one family."""
    if not question.simultaneous or len(members) == 1:
        return critical_value(1, df, question.confidence)
    directions = question.reduction.directions[members]
    return standard.joint_critical_value(directions, df, question.confidence)


def _keep_the_confidence(
    question: Question, members: Indices, rules: list[Rule], stored: Array
) -> bool:
    """Return whether a family's stored rules and critical values give the question's confidence."""
    d = standard_critical_value(question, members, question.df)
    count = len(members)
    own = np.array([rule.problem.critical_value for rule in rules])
    if not question.simultaneous or count == 1:
        return np.allclose([own, stored], d, rtol=_SAME_LEVEL)
    if not np.allclose(stored, d, rtol=3 * standard.ERROR_BOUND) or np.ptp(own):
        return False
    if all(rule._is_standard() for rule in rules):
        return np.allclose(own, stored, rtol=_SAME_LEVEL)
    reach = max(rule._native.farthest_end() for rule in rules) / own[0]
    return bool(
        own[0]
        >= (1 - _SAME_LEVEL)
        * _family_critical_value(count, question.df, question.confidence, reach)
    )


def exported_own_rules(
    rules: RuleSet, question: Question, combinations: Array, is_log: bool, names: Sequence[str]
) -> bytes:
    """Return the exported plan in which each interval has its own rule.

    `combinations` is [interval, restriction], and gives each interval's x from the discrepancies.
    """
    (distinct, places), reduction = rules.numbered(), question.reduction
    fields = [
        pack_counts(len(distinct)),
        *(rule._exported() for rule in distinct),
        pack_counts(*places),
        pack_reals([question.targets, combinations @ question.restrictions]),
        pack_reals([combinations @ question.believed, reduction.standard_errors, reduction.rho]),
    ]
    return exported_plan(_EXPORTED_OWN_RULES, question, fields, is_log, names)


class _Family(NamedTuple):
    """All that the rules of one family depend on."""

    rho: tuple[float, ...]  # each estimate's, sorted
    df: float
    confidence: float
    critical_value: float  # of the standard intervals
    is_joint: bool  # whether the confidence is for them all together


@functools.lru_cache(maxsize=16)
def _rules_for(family: _Family, lam: float, max_loss: float) -> dict[float, Rule]:
    """Return the family's rules by ρ.

    There are none if, on average, the belief would gain nothing.
    """
    useful = sorted({rho for rho in family.rho if 0 < rho <= LARGEST_LOADING}, reverse=True)
    if useful and family.is_joint:
        rules = _joint_rules(useful, family, lam, max_loss)
    else:
        rules = _rules(useful, family.df, family.confidence, lam, max_loss)
    if not rules:
        return {}
    first = rules[useful[0]]
    gains = {rho: math.log(rule.sample_size_ratio(0)) for rho, rule in rules.items()}
    mean_gain = math.fsum(gains.get(rho, 0) for rho in family.rho) / len(family.rho)
    if far_ratio(first, family.critical_value) * math.exp(mean_gain) >= 1:
        return {}
    level = first.problem.confidence, first.problem.critical_value
    return {rho: rules.get(rho) or flat_rule(rho, family.df, *level) for rho in set(family.rho)}


def _standard_rules(family: _Family) -> dict[float, Rule]:
    level = family.confidence, family.critical_value
    return {rho: flat_rule(rho, family.df, *level) for rho in set(family.rho)}


def _joint_rules(
    useful: Sequence[float], family: _Family, lam: float, max_loss: float
) -> dict[float, Rule]:
    """Return a simultaneous family's rules by ρ, or none if their level alone would cost
    `max_loss`.
    """

    @functools.cache
    def critical_value(reach: float) -> float:
        return _family_critical_value(len(family.rho), family.df, family.confidence, reach)

    def is_harmless(low: float, high: float) -> bool:
        return critical_value(high) <= (1 + _HARMLESS) * critical_value(low)

    def attempt(rho: Sequence[float], reach: float) -> tuple[dict[float, Rule], float]:
        """Return the rules that result from assuming that reach, and the reach that they turn out
        to have.
        """
        d = critical_value(reach)
        cap = (1 + max_loss) * (family.critical_value / d) ** 2 - 1
        if cap < _LEAST_CAP:
            return {}, 1.0
        rules = _rules(rho, family.df, level_of(d, family.df), lam, cap)
        return rules, max(rule._native.farthest_end() for rule in rules.values()) / d

    # Assuming a larger reach leaves a smaller cap, and so gives rules that reach less far. The best
    # therefore lies between the reach assumed and the reach found. While that is narrowed down, the
    # largest ρ stands for all the others, as its rule usually reaches farthest.
    low = 1.0
    high = math.inf
    reach = _FIRST_REACH
    while high == math.inf or not is_harmless(low, high):
        ends = reach, attempt(useful[:1], reach)[1]
        low = max(low, min(ends))
        high = min(high, max(ends))
        reach = (low + high) / 2
    while True:
        spare = next((more for more in _SPARES if is_harmless(high, high + more)), _SPARES[-1])
        reach = math.ceil(1000 * (high + spare)) / 1000  # so that rounding cannot move it
        rules, high = attempt(useful, reach)
        if high <= reach:
            return rules


def _rules(
    rho: Sequence[float], df: float, confidence: float, lam: float, max_loss: float
) -> dict[float, Rule]:
    """Return the capped rule for each ρ. They must be in falling order."""
    problems = [Problem.contrast(value, df=df, confidence=confidence) for value in rho]
    found = zip(rho, problems, find_capped_rules(problems, lam, max_loss), strict=True)
    return {value: Rule._of(problem, *optimum) for value, problem, optimum in found}


def flat_rule(rho: float, df: float, confidence: float, d: float) -> Rule:
    """Return the standard rule, with b = 0 and s = d, for a contrast with that ρ."""
    problem = Problem.contrast(min(rho, _UNDER_ONE), df=df, confidence=confidence)
    return Rule.standard(problem._at_critical_value(d))


def _check_size(count: int, confidence: float, subject: Subject) -> None:
    """Refuse a family that is so large that each interval's level would be out of range.

    It is enough to check Bonferroni's level, since the level that is used is lower.
    """
    least_miss = 1 - _core.HIGHEST_CONFIDENCE + GUARANTEE
    most = max(int((1 - confidence) / least_miss), 1)
    if count > most:
        raise ValueError(
            f"{count:,} simultaneous intervals are too many: at {100 * confidence:g}% the "
            f"limit is {most:,}, or each one's level would pass {_core.HIGHEST_CONFIDENCE}. "
            f"{subject.fewer}, or ask for individual intervals with {subject.individual}"
        )


def _family_critical_value(count: int, df: float, confidence: float, multiple: float) -> float:
    """Return the critical value of a family's rules, if no end is further out than `multiple` times
    it.

    It solves n a − credit = α for each rule's error rate a (docs/method/families.md, "A family").
    """
    from scipy import optimize

    alpha = 1 - confidence - count * GUARANTEE

    def excess(d: float) -> float:
        reach = multiple * d
        one, any_of_all = (_core.miss_probability(n, df, reach) for n in (1, count))
        credit = count * one - any_of_all
        return count * _core.miss_probability(1, df, d) - credit - alpha

    alone, bonferroni = (critical_value(1, df, 1 - alpha / n) for n in (1, count))
    if excess(bonferroni) >= 0:  # the credit is lost in rounding
        return bonferroni
    return float(optimize.brentq(excess, alone, bonferroni, rtol=1e-13))
