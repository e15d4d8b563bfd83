"""One spline for all the intervals: the paper's cube, or one contrast."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import _checks, _core
from .._checks import Array
from .._models.observed import Observed
from .._models.question import Question
from .._report.price import PriceCurve, WidthPrice
from .._runtime import remembered, warn
from .._storage.formats import Record, exported_plan, pack_reals
from .._storage.plans import require
from .arrays import Arrays, applied, with_sigma
from .exporting import exported_rules
from .extremes import max_volume, saving_curve
from .families import alone
from .problem import Problem, native_problem
from .rule import GUARANTEE, Rule
from .rule_set import RuleSet
from .search import find_rule
from .tuning import Tuning

_FIXED = 1 - 1e-10  # from this ρ, the belief leaves the target no variance
_SAME_LOADING = 1e-9
_EXPORTED_CUBE = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class OneRule(RuleSet):
    """One rule makes every interval, from one statistic."""

    spline: Rule

    @classmethod
    def of(cls, rule: Rule) -> OneRule:
        """Return the set that has only that rule."""
        problem = rule.problem
        count = len(rule.problem._loadings)
        return cls(
            spline=rule,
            critical_values=(problem.critical_value,) * count,
            confidence=problem.confidence,
            df=problem.df,
            simultaneous=count > 1,
            lam=rule.lam,
            max_loss=rule.max_loss,
        )

    @classmethod
    def choose(cls, question: Question, tuning: Tuning) -> OneRule:
        """Return the user's rule if it fits the design, and otherwise optimise one."""
        problem = problem_of(question)
        rule = tuning.rule
        is_unrelated = len(question.restrictions) > 1 and not question.reduction.rho[0]
        if tuning.is_standard or is_unrelated:
            return cls.of(Rule.standard(problem))
        if rule is None:
            key = _Key(problem._sizes, problem.df, problem.confidence, problem)
            rule, warning = _optimised(key, tuning.for_one_rule(problem))
            if warning:
                warn(warning)
        elif not _share_rules(rule.problem, problem):
            raise ValueError(
                f"the rule was made for {_design_text(rule.problem)}, but this analysis has "
                f"{_design_text(problem)}: its coverage would be wrong. Match its settings, or "
                "make a rule for this design"
            )
        return cls.of(rule._for_problem(problem))

    @classmethod
    def restored(cls, question: Question, rules: tuple[Rule, ...]) -> OneRule:
        """Return a stored plan's rule, once it is shown to fit its question."""
        require(len(rules) == len(question.targets), "it lacks a rule")
        require(
            _share_rules(rules[0].problem, problem_of(question)), "its rule is not for its design"
        )
        return cls.of(rules[0])

    @property
    def rule(self) -> Rule:
        return self.spline

    @property
    def rules(self) -> tuple[Rule, ...]:
        return (self.spline,) * len(self.critical_values)

    def reduced(self, arrays: Arrays, name: str) -> Array:
        problem = self.rule.problem
        if name == "se":
            return arrays["sigma"][..., None] * problem.scales[: len(problem.loadings)]
        if name == "rho":
            return np.broadcast_to(np.abs(problem.loadings), arrays["low"].shape)
        return arrays["statistic"][..., None] * np.where(problem.loadings < 0, -1, 1)

    def standard(self) -> OneRule:
        return self.of(Rule.standard(self.rule.problem))

    def is_standard(self) -> bool:
        return self.rule._is_standard()

    @property
    def _is_cube(self) -> bool:
        return len(self.rules) > 1

    def for_question(self, question: Question) -> OneRule:
        return self.of(self.rule._for_problem(problem_of(question)))

    def apply(self, question: Question, observed: Observed) -> Arrays:
        values = observed.values if self._is_cube else theta_and_tau(question, observed.values)
        return self.apply_directly(values, observed.sigma)

    def apply_directly(self, values: Array, sigma: Array | float) -> Arrays:
        """Return the intervals for the cell means, or for θ̂ and τ̂, on the last axis of `values`."""
        arrays = applied(functools.partial(_core.apply, self.rule._native), values, sigma)
        by_core = arrays.compute
        count = len(self.rules)

        def compute(name: str) -> Array:
            if name == "estimate":
                return _checks.read_only(by_core("inputs")[..., :count])
            return by_core(name)

        arrays.compute = compute
        arrays.in_one_pass = None
        return arrays

    def export(self, question: Question, is_log: bool, names: Sequence[str]) -> bytes:
        loadings = self.rule.problem.loadings
        scales = self.rule.problem.scales
        if self._is_cube:
            weights = [loadings / scales, scales * loadings * np.sqrt(len(loadings)), scales]
            fields = self.rule._exported(), pack_reals(weights)
            return exported_plan(_EXPORTED_CUBE, question, fields, is_log, names)
        return exported_rules(self.rules, self.critical_values, question, is_log, names)

    @remembered
    def contrast_rules(self) -> list[_core.Rule]:
        """Return each interval's rule as that of one contrast.

        For a cell, it is its part of the cube's rule.
        """
        if not self._is_cube:
            return [self.rule._native]
        cube = self.rule._native
        d = self.critical_values[0]
        loadings = self.rule.problem._loadings
        level = 1 - _core.miss_probability(1, self.df, d)
        shares = {}
        for rho in set(loadings):
            shift = np.array(cube.b_coefficients) * abs(rho) * math.sqrt(len(loadings))
            problem = native_problem([rho], [1, 1], self.df, level, d)
            shares[rho] = _core.Rule(problem, cube.breaks, shift, cube.s_coefficients)
        return [shares[rho] for rho in loadings]

    @remembered
    def mean_width_price(self) -> WidthPrice:
        """Return the price in the mean width. The cube's own is in the mean of their product."""
        if not self._is_cube:
            return self.width_price()
        rule = self.contrast_rules()[0]
        worst, gamma = max_volume(rule, saving_curve(rule))
        at_zero = float(_core.scaled_volume(rule, 0.0))
        return self.width_price()._replace(at_zero=at_zero**2, worst=worst**2, worst_gamma=gamma)

    def mean_price_curves(self, power: float) -> list[PriceCurve]:
        (curve,) = self.price_curves(power)
        widths = _core.scaled_volume(self.contrast_rules()[0], curve.gamma)
        return [curve._replace(squared_width=widths**2)]

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        sigma = (
            np.ascontiguousarray(arrays["sigma"])
            if arrays["sigma"].ndim
            else float(arrays["sigma"])
        )
        return self.standard().apply_directly(arrays["inputs"], sigma)

    def observed_ratio(self, arrays: Arrays) -> Array:
        return np.asarray((self.rule._native.s(arrays["statistic"]) / self.critical_values[0]) ** 2)

    def why_no_p_value(self, question: Question | None) -> str | None:
        """Return why the cube, or a rule with no guarantee, has no p-values.

        Return None for any other.
        """
        if self.rule._is_standard():
            return None
        if self._is_cube:
            return (
                "the cube's one rule gives none, as it shifts all the cells together. Ask for "
                "individual intervals, or for comparisons"
            )
        return (
            None
            if self.rule.diagnostics
            else "only optimize and Rule.standard guarantee a rule's coverage"
        )

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return the p-values of one contrast, or of the standard intervals for a cube's cells."""
        count = len(self.rules)
        family = (
            _core.Family(np.empty((count, 0)), self.df, self.confidence)
            if self._is_cube
            else alone(self.df, self.confidence)
        )
        rules = _core.Rules([_core.SplineRule(self.contrast_rules()[0])] * count, [family] * count)
        se, x, rho = (self.reduced(arrays, name) for name in ("se", "statistic", "rho"))
        return rules.p_values(np.broadcast_arrays((arrays["estimate"] - null) / se, x, rho))

    def statistic(self, arrays: Arrays) -> Array:
        return arrays["statistic"]

    def record(self) -> Record:
        return {
            "distinct": [self.rule._record()],
            "closed_forms": [],
            "of_interval": [0] * len(self.critical_values),
            "critical_values": list(self.critical_values),
            "table": None,
        }

    def method(self) -> str:
        return "cube" if self._is_cube else "contrast"

    def shortfall(self) -> float | None:
        if self.rule.diagnostics or self.rule._is_standard():  # the optimiser has checked its own
            return None
        lowest = self.rule.min_coverage().value
        return lowest if lowest < self.confidence - GUARANTEE else None

    def pickled(self, arrays: Arrays) -> Record:
        estimates = arrays["inputs"]
        sigma = arrays["sigma"]
        return {
            "kind": "one rule",
            "rule": self.rule,
            "estimates": estimates if estimates.ndim > 1 else estimates.tolist(),
            "sigma": np.array(sigma) if sigma.ndim else float(sigma),
        }

    @classmethod
    def unpickled(cls, record: Record) -> tuple[OneRule, Arrays]:
        """Return the rule and the arrays that `pickled` stored."""
        rules = cls.of(record["rule"])
        estimates = np.asarray(record["estimates"], float)
        return rules, rules.apply_directly(*with_sigma(estimates, record["sigma"]))


def problem_of(question: Question) -> Problem:
    """Return the problem whose rule serves the question: its cube, or its one contrast."""
    about = question.description
    df = question.df
    confidence = question.confidence
    if question.one_rule == "cube":
        effect = [about.factors.index(name) for name in about.effects[0]]
        return Problem.cell_means(about.counts or (), effect=effect, df=df, confidence=confidence)
    reduction = question.reduction
    rho = float(reduction.rho[0])
    scale = 1.0
    is_one = len(question.restrictions) == 1
    if rho > _FIXED:
        raise ValueError(
            f"target is {'proportional to' if is_one else 'a combination of'} prior, so the belief "
            "would fix the target itself: choose two different contrasts"
        )
    if is_one:  # τ̂ is the restriction as it was given, with its own sign and scale
        rho = float(np.copysign(rho, reduction.combinations[0, 0])) + 0.0
        scale = 1 / abs(reduction.whitening[0, 0])
    return Problem.contrast(
        rho, df=df, confidence=confidence, scales=(reduction.standard_errors[0], scale)
    )


def theta_and_tau(question: Question, values: Array) -> Array:
    """Return θ̂ and τ̂ for one contrast. A fit's coefficients have extra digits, which these need."""
    is_one = len(question.restrictions) == 1
    weights = np.ones(1) if is_one else question.reduction.combinations[0]
    tau = question.discrepancies(values) @ weights
    return np.stack([values @ question.targets[0], tau], axis=-1).astype(float)


def _share_rules(first: Problem, second: Problem) -> bool:
    """Return whether two problems differ only in signs, order or scale."""
    sizes = first._sizes, second._sizes
    return (
        len(sizes[0]) == len(sizes[1])
        and np.allclose(*sizes, rtol=0, atol=_SAME_LOADING)
        and (first.df, first.confidence) == (second.df, second.confidence)
    )


@dataclass(frozen=True)
class _Key:
    """The key under which an optimised rule is cached.

    Problems with equal keys share their rule.
    """

    sizes: tuple[float, ...]
    df: float
    confidence: float
    example: Problem = field(compare=False)


@functools.lru_cache(maxsize=32)
def _optimised(key: _Key, tuning: Tuning) -> tuple[Rule, str | None]:
    """Return the optimised rule, and any warning that every analysis which uses it must give."""
    native, diagnostics, warning = find_rule(key.example, tuning)
    return Rule._of(key.example, native, diagnostics), warning


def _design_text(problem: Problem) -> str:
    design = f"a contrast with |rho| = {problem._sizes[0]:.10g}"
    if problem._counts:
        design = f"cell counts {sorted(problem._counts)}"
    return f"{design}, df {problem.df:g} and confidence {problem.confidence:g}"
