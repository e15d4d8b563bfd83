"""A rule for each interval, by its correlation ρ with the belief.

Every interval outside the cube takes this one route. Wald's statistics hand the core an estimate,
a standard error, ρ and x. Estimated variances add κ and their df, and counts a likelihood.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .. import _core
from .._checks import Array, Indices
from .._models.likelihoods import Likelihood, Smoothed, Weights
from .._models.observed import Observed
from .._models.question import Question, Sources
from .._report.price import PriceCurve
from .._runtime import remembered, warn
from .._storage.formats import Record, stored_df
from .arrays import MOST_COPIED, Arrays, applied
from .diagnostics import CLOSED_FORM, Diagnostics
from .exporting import exported_for_any_covariance, exported_rules, weights_of
from .families import alone, closed_form, family_of, independent
from .one_rule import problem_of, theta_and_tau
from .problem import Problem
from .rule import Rule
from .rule_set import RuleSet, numbered, price_curve
from .scaled_power import SimulatedInterval, floored_scales, simulated_intervals, with_floor
from .scores import ScoreArrays
from .skewness import end_at

_UNDER_ONE = 1 - 1e-9  # stands for a ρ of 1, which no Problem has
_TYPICAL_RHO = (0.3, 0.5, 0.7, 0.9)  # whose rules stand for a batch's in a plot

# The fields that a pickle holds as they are.
PICKLED_FIELDS = (
    *("confidence", "simultaneous", "lam", "max_loss", "rho", "contrast", "known_values"),
    *("own_dfs", "has_own_dfs", "directions", "is_scored", "is_skewed", "is_remade"),
)


@dataclass(frozen=True, kw_only=True, eq=False)
class IntervalRules(RuleSet):
    """The rule of each interval: the closed form, unless `lam` or a stored plan gave splines.

    With estimated variances the rules and their price are for σ known. `critical_values` are then
    on the intervals' own df, and `df` is the least of those.
    """

    forms: tuple[_core.ContrastRule, ...]  # one for each interval
    splines: tuple[Rule, ...] = ()  # the same, if they are splines
    table: Record | None = None  # over ρ, from a plan that an earlier version stored
    rho: tuple[float, ...] = ()  # There are none if each row of a batch has its own.
    contrast: Problem | None = None  # `regression` has one, with the sign and the scale of its τ̂.
    known_values: tuple[float, ...] = ()  # the standard critical values for σ known, if scaled
    own_dfs: tuple[float, ...] = ()
    has_own_dfs: bool = False  # as for `Adjustment`
    # As a question has them. A result whose plan's are only expected needs its own.
    directions: list[list[float]] = field(default_factory=list)
    is_scored: bool = False
    is_skewed: bool = False  # Hall's transformation is in the place of T.
    sources: Callable[[], Sources] | None = None  # of a plan's estimated variances
    families: tuple[Indices, ...] = ()
    # In a batch of families that differ, `forms` has each distinct rule, for a family of this size.
    sizes: tuple[int, ...] = ()
    is_remade: bool = False  # The ends were stored without the table that gave them.

    @property
    @remembered
    def rules(self) -> tuple[Rule, ...]:
        if self.splines:
            return self.splines
        spline = functools.cache(self._spline)
        return tuple(map(spline, self.forms, self.rho))

    @property
    def rule(self) -> Rule | None:
        return self.rules[0] if self.contrast else None

    @property
    def has_one_rule(self) -> bool:
        return self.contrast is not None

    @property
    def are_fixed(self) -> bool:
        return bool(self.rho or self.splines)

    def interval_dfs(self, arrays: Arrays) -> Array:
        is_one = self.sizes and "df" not in arrays
        return np.array([self.df]) if is_one else super().interval_dfs(arrays)

    def reduced(self, arrays: Arrays, name: str) -> Array:
        return arrays[name]

    @property
    def dfs(self) -> tuple[float, ...]:
        return self.own_dfs or super().dfs

    @property
    def reference_critical_values(self) -> tuple[float, ...]:
        return self.known_values or self.critical_values

    @property
    def counts_runs(self) -> bool:
        """False for estimated variances, as more runs would not shrink every error alike."""
        return not self.known_values and super().counts_runs

    @property
    def sure_cap(self) -> float | None:
        is_exact = self.is_closed_form and not (self.is_scored or self.is_skewed or self.is_remade)
        return self.max_loss if is_exact and not self.is_standard() else None

    @property
    def is_closed_form(self) -> bool:
        return not self.splines and self.table is None

    @property
    def _rule_df(self) -> float:
        return math.inf if self.known_values else self.df

    @property
    def _kappas(self) -> Array:
        return np.divide(self.critical_values, self.reference_critical_values)

    def _spline(self, form: _core.ContrastRule, rho: float) -> Rule:
        """Return the rule for that ρ as polynomial pieces, which the integrals need."""
        problem = self.contrast or Problem.contrast(
            min(rho, _UNDER_ONE), df=self._rule_df, confidence=self.confidence
        )
        problem = problem._at_critical_value(form.critical_value)
        native = form.spline(problem._native)
        if form.farthest_end == form.critical_value or not self.is_closed_form:
            return Rule._of(problem, native)
        diagnostics = Diagnostics(
            method=CLOSED_FORM,
            iterations=0,
            lam=0.0,
            max_loss=self.max_loss,
            criterion=_core.criterion(native, 0),
            min_coverage=problem.confidence,
            converged=True,
            message="the closed form needs no search",
        )
        return Rule._of(problem, native, diagnostics)

    def is_standard(self) -> bool:
        return all(form.farthest_end == form.critical_value for form in set(self.forms))

    def method(self) -> str:
        return "contrast" if self.contrast else "standard" if self.is_standard() else "own rules"

    def standard(self) -> IntervalRules:
        """Return the standard intervals' rules, which are closed forms of no height."""
        alpha = 1 - self.confidence

        @functools.cache
        def flat(d: float) -> _core.ClosedForm:
            level = _core.miss_probability(1, self._rule_df, d)
            return closed_form(
                self._rule_df, alpha if math.isclose(level, alpha, rel_tol=1e-7) else level, 0
            )

        forms = tuple(map(flat, self.reference_critical_values))
        return dataclasses.replace(
            self, forms=forms, splines=(), table=None, lam=None, max_loss=None, is_remade=False
        )

    def for_question(self, question: Question) -> IntervalRules:
        is_expected = question.simultaneous and (question.is_scored or question.adjustment)
        return dataclasses.replace(
            self,
            rho=() if question.root is None else tuple(question.reduction.rho.tolist()),
            contrast=problem_of(question) if question.one_rule == "contrast" else None,
            directions=question.reduction.directions.tolist() if is_expected else [],
            is_scored=question.is_scored,
            is_skewed=bool(question.adjustment and question.adjustment.skewness is not None),
            sources=question.adjustment.sources if question.adjustment else None,
            families=question.families,
        )

    # From estimates to intervals.

    def apply(self, question: Question, observed: Observed) -> Arrays:
        """Return the intervals for estimates that the question reduces."""
        values, sigma, own_errors, is_matrix, likelihood = observed
        if own_errors is not None and values.size <= MOST_COPIED:
            own_errors = own_errors.copy()
        values = theta_and_tau(question, values) if self.contrast else np.asarray(values, float)
        arrays = applied(
            functools.partial(self._plan(question).apply, own_errors, is_matrix), values, sigma
        )
        if own_errors is not None and np.isnan(arrays["low"]).any():
            _warn_of_impossible_rows(arrays["low"], values, sigma, own_errors)
        if self.known_values:
            arrays.update(se=arrays["se"] / self._kappas, **self.scaling(question))
        if question.adjustment and (skewness := question.adjustment.skewness) is not None:
            names = "estimate", "se", "statistic", "rho", "kappa", "df", "sigma"
            return self._with_ends(question, {n: arrays[n] for n in names} | {"skewness": skewness})
        if likelihood is None:
            return arrays
        statistic, estimate, se, rho = arrays.several("statistic", "estimate", "se", "rho")
        smoothed = Smoothed(estimate, se, statistic, rho)
        return self.scored(question, question.targets, smoothed, arrays["sigma"], likelihood)

    def scored(
        self,
        question: Question | None,
        targets: Weights,
        smoothed: Smoothed,
        sigma: Array,
        likelihood: Likelihood,
        places: Array | None = None,
    ) -> Arrays:
        """Return the score intervals, for estimates that are reduced already."""
        rules = self._native(question)
        values = self.reference_critical_values
        arrays = ScoreArrays.found(
            smoothed, sigma, likelihood, targets, rules, values, self._kappas, places
        )
        arrays.update(self.scaling(question) if self.known_values else {})
        return arrays

    def of_reduced(
        self, question: Question | None, reduced: dict[str, Array]
    ) -> tuple[IntervalRules, Arrays]:
        """Return these rules with their least df, and the intervals for a batch that is reduced.

        It has each "estimate", "se", "statistic", "rho" and "sigma", and any "place". If these
        rules are for σ known it may have each interval's "df", and its "skewness".
        """
        if "df" not in reduced:
            return self, self._with_ends(question, reduced)
        df = reduced["df"]
        values, places = np.unique(self.critical_values, return_inverse=True)
        places = (
            places[np.asarray(reduced["place"])]
            if self.sizes
            else np.broadcast_to(places, df.shape)
        )
        kappa = _core.kappas(values, places if len(values) > 1 else None, df)
        least = float(np.fmin.reduce(df, None, initial=math.inf))
        rules = dataclasses.replace(
            self, own_dfs=(least,) * len(self.forms), is_skewed="skewness" in reduced
        )
        return rules, self._with_ends(question, reduced | {"kappa": kappa})

    def _with_ends(self, question: Question | None, reduced: dict[str, Array]) -> Arrays:
        b, s = self._native(question).ends(
            reduced["rho"], reduced["statistic"], reduced.get("place")
        )
        kappa = reduced.get("kappa", 1.0)
        given = reduced["estimate"], reduced["se"], reduced.get("skewness")
        ends = {"low": end_at(kappa * (b + s), *given), "high": end_at(kappa * (b - s), *given)}
        return Arrays.of(reduced | ends)

    def scaling(self, question: Question | None) -> dict[str, Array]:
        """Return each interval's κ, and the df on which its p-value is read."""
        dfs = np.array(self.own_dfs)
        for members in () if self.has_own_dfs else self._families(question):
            dfs[members] = dfs[members].min()
        return {"kappa": self._kappas, "df": dfs}

    def _families(self, question: Question | None) -> Sequence[Any]:
        """Return the positions of the intervals in each simultaneous family, if there are any."""
        if not self.simultaneous:
            return ()
        return question.families if question else self.families or [np.arange(len(self.forms))]

    @remembered
    def _native(self, question: Question | None) -> _core.Rules:
        """Return the core's form of the rules, with the family of each interval."""
        if self.sizes:
            pairs = zip(self.sizes, self.forms, strict=True)
            sized = [
                independent(n, self.df, self.confidence, f.farthest_end > f.critical_value)
                for n, f in pairs
            ]
            return _core.Rules(self.forms, sized)
        families = [alone(self._rule_df, self.confidence)] * len(self.forms)
        for members in self._families(question):
            directions = np.empty((len(self.forms), 0))  # Only standard p-values would need them.
            if self.directions or question:
                directions = np.array(
                    self.directions or cast("Question", question).reduction.directions
                )
            df = self._rule_df
            form = self.forms[members[0]]
            if (
                self.known_values
                and form.farthest_end == form.critical_value
                and not self.has_own_dfs
            ):
                df = min(self.own_dfs[k] for k in members)
            family = family_of(directions[members], df, self.confidence)
            for k in members:
                families[k] = family
        return _core.Rules(self.forms, families)

    @remembered
    def _plan(self, question: Question) -> _core.Plan:
        """Return the core's plan. A rule for σ known is given errors that are κ times as large."""
        targets, weights = question.targets, weights_of(question)
        if self.contrast:  # It is given θ̂ and τ̂.
            targets = np.array([[1.0, 0.0]])
            weights[:2] = np.array([[0, self._sign / self.contrast.scales[1]]]), np.zeros(1)
        if self.known_values:
            weights[2] = weights[2] * self._kappas
        return _core.Plan(self._native(question), targets, weights)

    @property
    def _sign(self) -> float:
        return -1.0 if self.contrast and self.contrast.loadings[0] < 0 else 1.0

    def statistic(self, arrays: Arrays) -> Array:
        x = arrays["statistic"]
        return np.asarray(self._sign * x[..., 0]) if self.contrast else x

    def standard_arrays(self, arrays: Arrays) -> Arrays:
        values = np.array(self.reference_critical_values)
        return arrays.standard(values[arrays["place"].astype(np.intp)] if self.sizes else values)

    def why_no_p_value(self, question: Question | None) -> str | None:
        is_family = self.simultaneous and len(self.forms) > 1 and not self.sizes
        if is_family and self.is_standard() and question is None and not self.directions:
            return "this result was pickled by an earlier priorci, without its correlations"
        return None

    def p_values(self, arrays: Arrays, null: Array, question: Question | None) -> Array:
        """Return the p-values. A null inside an interval gets at least α, even in a gap."""
        is_plain = null.size == 1 and null.ndim <= arrays["low"].ndim and "kappa" not in arrays
        if arrays.in_one_pass and is_plain:
            return arrays.in_one_pass(_core.P_VALUE, null.item())[0]
        statistics = arrays.statistics(null)
        places = np.broadcast_to(arrays["place"], statistics[0].shape) if self.sizes else None
        p = self._native(question).p_values(statistics, places)
        alpha = 1 - self.confidence
        if self.is_scored or self.is_remade:
            np.maximum(p, alpha, out=p, where=(arrays["low"] <= null) & (null <= arrays["high"]))
        if self.is_remade:
            is_outside = (null < arrays["low"]) | (arrays["high"] < null)
            np.minimum(p, np.nextafter(alpha, 0), out=p, where=is_outside)
        return p

    # The price.

    @remembered
    def costliest(self) -> list[tuple[Rule, float, int]]:
        """Return each closed form's rule for the largest tilted ρ, as its costs rise with ρ."""
        if self.splines:
            return self.distinct()
        by_rho = sorted(
            self.distinct(), key=lambda item: (not item[0]._is_standard(), item[0].problem._sizes)
        )
        return list({item[1]: item for item in by_rho}.values())

    def price_curves(self, power: float) -> list[PriceCurve]:
        if self.rho:
            return super().price_curves(power)
        values = _TYPICAL_RHO[:1] if self.is_standard() else _TYPICAL_RHO
        d = self.critical_values[0]
        return [price_curve(self._spline(self.forms[0], rho), d, power) for rho in values]

    @remembered
    def _simulated(self) -> list[SimulatedInterval]:
        """Return each interval as the estimated variances will leave it. Equal ones are shared."""
        if self._has_a_floor:
            floored = functools.cache(functools.partial(with_floor, self.df))
            return list(map(floored, self.forms, self.rho))
        if self.sources is None:
            raise ValueError(
                "this is the plan of a result, whose variances came from its data: for power and "
                "sizes, make a plan from the layout"
            )
        sharing = self.families if self.simultaneous and not self.has_own_dfs else ()
        scalings = zip(
            self.forms, self.known_values, self.critical_values, self.own_dfs, strict=True
        )
        return simulated_intervals(self.sources(), list(scalings), sharing)

    def power(self, k: int, effects: Array, gamma: Array) -> Array:
        if self.known_values or self._has_a_floor:
            return self._simulated()[k].power(effects, gamma)
        return super().power(k, effects, gamma)

    def largest_effect(self, errors: Array, power: float, at_worst: bool) -> float:
        if not (self.known_values or self._has_a_floor):
            return super().largest_effect(errors, power, at_worst)
        intervals = self._simulated()
        effects = {interval: interval.effect(power, at_worst) for interval in set(intervals)}
        return float((errors * [effects[interval] for interval in intervals]).max())

    @property
    def _has_a_floor(self) -> bool:
        """Whether the df are those of a dispersion, which is never taken as under 1."""
        return self.is_scored and not self.known_values and math.isfinite(self.df)

    def mean_scales(self) -> Array:
        if self._has_a_floor:
            return np.full(len(self.forms), floored_scales(self.df).mean())
        return super().mean_scales()

    def expected_half_widths(self, at_worst: bool = False) -> Array:
        return super().expected_half_widths(at_worst) * self._kappas

    # What files hold.

    def export(self, question: Question, is_log: bool, names: Sequence[str]) -> bytes:
        if question.root is None:
            return exported_for_any_covariance(self.forms[0], self.table, question, names)
        rules = self.splines or cast("Sequence[_core.ClosedForm]", self.forms)
        return exported_rules(rules, self.critical_values, question, is_log, names)

    def record(self) -> Record:
        """Return the rules as a saved plan holds them."""
        splines, places = numbered(self.splines)
        levels: list[tuple[float, float]] = []
        if self.is_closed_form:
            pairs = [(f.level, f.height) for f in cast("Sequence[_core.ClosedForm]", self.forms)]
            levels = list(dict.fromkeys(pairs))
            places = list(map(levels.index, pairs))
        return {
            "distinct": [rule._record() for rule in splines],
            "closed_forms": list(map(list, levels)),
            "of_interval": places,
            "critical_values": list(self.critical_values),
            "table": self.table,
        } | ({"known_values": list(self.known_values)} if self.known_values else {})

    def pickled(self, arrays: Arrays) -> Record:
        fields = {name: getattr(self, name) for name in PICKLED_FIELDS}
        record = {"kind": "interval rules", "rules": self.record(), "df": stored_df(self.df)}
        families = [members.tolist() for members in self.families]
        return record | fields | {"families": families, "sizes": self.sizes} | arrays.stored()


def _warn_of_impossible_rows(low: Array, values: Any, sigma: Any, own_errors: Array) -> None:
    """Warn of rows whose intervals are NaN although all their inputs are finite."""
    batch = low.shape[:-1]
    is_finite = np.isfinite(values).all(axis=-1) & np.isfinite(sigma)
    is_finite &= np.isfinite(own_errors).reshape(*batch, -1).all(axis=-1)
    if (rows := np.flatnonzero(is_finite & np.isnan(low).any(axis=-1))).size:
        warn(
            f"{rows.size:,} of the {math.prod(batch):,} rows got NaNs, the first in row {rows[0]} "
            "(counting from 0): the covariance is impossible, being asymmetric or giving a "
            "negative variance, or a standard error is negative, or a target has no variance"
        )
