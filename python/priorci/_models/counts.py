"""Proportions and counts, whose variance follows from their mean (docs/method/counts.md).

The errors include the dispersion, so σ is always 1 here.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands, combination_of
from .._design.layout import Layout
from .._design.links import LOGIT
from .._design.outcomes import CountOutcome
from .._phrases import first_few
from .._report.counts_description import CountsDescription
from .base import Model
from .basis import Basis, Stratum
from .count_fits import (
    CountFit,
    checked_fit,
    count_design,
    known_dispersion,
    pearson,
    sizes_of,
    varying_runs,
)
from .count_units import LEAST_STRATUM_DF, CountUnits, require_enough_units, units_of
from .experiment import Experiment
from .observed import Observed
from .of_experiment import least_squares_question
from .own_variances import (
    CopiesWithChoice,
    adjustment_record,
    expected_adjustment,
    removed_parts,
    restored_adjustment,
)
from .question import Adjustment, Question
from .residuals import Residuals, least_squares_residuals
from .sandwich import Sandwich
from .scaling import Copies, Scalable
from .score_power import ScorePower

_MOST_NAMED = 6  # cells with no events
# With no expected means, a plan takes them as equal. Its ρ is the same for any.
_NEUTRAL_MEAN = 0.5
NO_DISPERSION = (
    "there are no replicate counts from which to estimate the dispersion, and most counts vary "
    "more than Poisson's distribution allows: give a row for each plot or subject, or if the "
    "events are independent of one another, give `dispersion=1`"
)


class _Errors(NamedTuple):
    """The covariance that the rules are chosen for."""

    root: Array  # Of the cells' covariance on the link's scale, as [cell, source].
    dispersion: float
    df: float
    source: str  # Where the dispersion came from: see `CountsDescription`.


class Counts(Model):
    """Binomial or Poisson counts, with a dispersion φ that multiplies their variance."""

    why_rules_wait = (
        "for proportions and counts the errors, and so the rules, come from each experiment's data"
    )
    planning_sigma = 1.0

    def __init__(
        self,
        experiment: Experiment,
        estimands: Estimands,
        errors: _Errors | None = None,
        fit: CountFit | None = None,
        adjustment: Adjustment | None = None,
    ) -> None:
        """Take the errors and the fit that some data gave, or by default the expected errors."""
        super().__init__(experiment, estimands)
        assert isinstance(experiment.design.outcome, CountOutcome)
        self._outcome = experiment.design.outcome
        self._link = self._outcome._link
        self._estimated = errors
        self._fit = fit
        self._adjustment = adjustment  # from the sandwich, if that was used
        self._units: CountUnits | None = None  # that gave it
        self._prices_dispersion = True  # A plan that was stored without its df keeps its rules.

    @classmethod
    def of(cls, design: Design, layout: Layout, estimands: Estimands) -> Counts:
        """Return the model before the data, or refuse blocks that are too small for odds ratios."""
        model = cls(Experiment(design, layout), estimands)
        outcome = model._outcome
        has_trials = (
            layout.weights is not None
            or outcome._size_column is None
            or outcome.expected is not None
        )
        coefficients = sum(term.count - 1 for term in layout.finest_terms())
        if model._link.is_binomial and has_trials and coefficients**2 > layout.totals.sum():
            raise ValueError(
                f"the blocks have {coefficients:,} coefficients, which is more than the square "
                f"root of the {layout.totals.sum():,.0f} trials. So many small blocks bias an "
                "odds ratio, as matched pairs do: merge them into larger ones, or fit a "
                "conditional logistic model and give it to regression"
            )
        _expected_means(outcome, layout)  # This refuses levels that the layout lacks.
        if outcome.expected is None:  # Otherwise the runs may be only a first guess at a size.
            model._require_replicates()
            if layout.random:
                require_enough_units(model._expected_units(model.experiment))
        return model

    def _expected_units(self, experiment: Experiment) -> Sandwich:
        layout = experiment.layout
        return units_of(
            experiment, self._link, _expected_means(self._outcome, layout)[layout.filled_codes]
        )

    def _require_replicates(self) -> None:
        """Refuse Poisson counts whose dispersion is neither given nor can be estimated."""
        is_known = self._outcome.dispersion or self.experiment.design.unreplicated_dispersion
        if not (self._link.is_binomial or is_known or self.experiment.residual_df > 0):
            raise ValueError(NO_DISPERSION)

    @property
    def is_ratio(self) -> bool:
        return self._link.gives_ratios(is_of_means=not self.estimands.compared)

    @property
    def knows_its_errors(self) -> bool:
        return self._estimated is not None or self._outcome.expected is not None

    @functools.cached_property
    def _errors(self) -> _Errors:
        """The estimated errors, or else the expected ones, which may need a regression's design."""
        if self._estimated:
            return self._estimated
        known = known_dispersion(self._outcome, self.experiment.layout)
        dispersion, source = known or (1.0, "to be estimated")
        root = _expected_root(self.experiment) * math.sqrt(dispersion)
        if self.experiment.layout.random:
            return _Errors(root, 1.0, math.inf, "units to come")
        df = self.experiment.residual_df if self._prices_dispersion and not known else 0
        return _Errors(root, dispersion, float(df) if df > 0 else math.inf, source)

    def least_squares(self) -> Question:
        return least_squares_question(self.experiment, self.estimands, df=math.inf)

    def estimate(self, responses: Responses) -> Counts:
        """Return the model with the smoothed fit's covariance, and the data's dispersion."""
        self._require_replicates()
        experiment, link, events = self.experiment, self._link, responses.values
        question = self.least_squares()
        fit = checked_fit(experiment, link, events, question.targets)
        known = known_dispersion(self._outcome, experiment.layout)
        dispersion, source = known or (1.0, "no df")
        df, units = math.inf, None
        if experiment.layout.random:
            units, source = CountUnits(experiment, link, events, fit), "units"
            require_enough_units(units.sandwich)
        elif not known:
            squares, residual_df = pearson(experiment, link, events, fit.fitted)
            if residual_df > 0:
                dispersion, df, source = max(squares / residual_df, 1.0), residual_df, "estimated"
                units = CountUnits(experiment, link, events, fit)
                units, source = (units, "own") if units.need_own_dispersions() else (None, source)
        root = fit.root if units else fit.root * math.sqrt(dispersion)
        adjustment = units.adjustment(Basis.of_cells(root, df).ask(question)) if units else None
        errors = _Errors(root, dispersion, float(df), source)
        model = Counts(experiment, self.estimands, errors, fit, adjustment)
        model._units = units
        return model

    def strata(self, rows: Array) -> list[Stratum] | None:
        least = ((rows @ self._errors.root) ** 2).sum()
        return self._units.strata(rows, least) if self._units else None

    def basis(self) -> Basis:
        """Return the errors on the link's scale, with the sandwich's if there are units."""
        errors = self._errors
        plain = Basis.of_cells(errors.root, errors.df, link=self._link)

        def adjustment_of(question: Question) -> Adjustment:
            if self._adjustment:
                return self._adjustment
            model, units = plain.ask(question), self._expected_units(self.experiment)
            parts = units.parts(model.targets, removed_parts(model), None)
            return expected_adjustment(model, parts, units.dfs, None)

        has_units = self._adjustment or self.experiment.layout.random
        return dataclasses.replace(plain, adjustment_of=adjustment_of) if has_units else plain

    def observe(self, responses: Responses) -> Observed:
        assert self._fit is not None and self._estimated is not None
        dispersion: float | Array = self._estimated.dispersion
        if self._adjustment and self._adjustment.errors is not None:
            of_model = self.least_squares().targets @ self._estimated.root
            dispersion = self._adjustment.errors**2 / (of_model**2).sum(axis=1)
        likelihood = dataclasses.replace(self._fit.likelihood, dispersion=dispersion)
        return Observed(self._fit.smoothed, 1.0, likelihood=likelihood)

    def observations(self, responses: Responses) -> Array | None:
        """Return each run's proportion or rate, unless a run is a single trial or a whole cell."""
        layout = self.experiment.layout
        sizes = sizes_of(layout)
        is_single = self._link.is_binomial and (
            sizes.max() == 1 or getattr(self._outcome, "event", None) is not None
        )
        return None if is_single or layout.counts.max() == 1 else responses.values / sizes

    def residuals(self, responses: Responses) -> Residuals | None:
        """Return the standardised Pearson residuals, against the fit on the link's scale.

        They are those of the weighted least squares that the fit solves.
        """
        assert self._fit is not None
        link = self._link
        layout = self.experiment.layout
        runs = varying_runs(link, self._fit.fitted)
        if not runs.size:
            return None
        means = self._fit.fitted[runs]
        sizes = sizes_of(layout)[runs]
        slopes = np.sqrt(link.variance(means) / link.outcome_variance(means))
        working = link.of(means) + slopes * (responses.values[runs] / sizes - means)
        weighted = dataclasses.replace(layout.subset(runs), weights=sizes / link.variance(means))
        return least_squares_residuals(weighted, working)

    def notes(self, responses: Responses, is_unbounded: bool) -> list[str]:
        """Return sentences on the cells that make an end infinite."""
        if not is_unbounded:
            return []
        layout = self.experiment.layout
        events = np.bincount(layout.cells, responses.values, len(layout.counts))
        extremes = {"no events": events == 0}
        if self._link is LOGIT:
            extremes["only events"] = events == layout.totals
        notes = []
        for words, is_extreme in extremes.items():
            if cells := np.flatnonzero(is_extreme & (layout.counts > 0)).tolist():
                where = first_few(cells, _MOST_NAMED, layout.cell_name, "; ")
                notes.append(f"There are {words} in {where}.")
        note = (
            f"On {self._link.scale} some estimates are not finite, so their intervals reach "
            f"the end of the scale."
        )
        if self._link.is_binomial and self.estimands.compared and layout.is_cells_alone:
            note += " Differences, by `scale='difference'`, always have finite intervals."
        return [*notes, note]

    def check_planning(self, sigma: Any) -> None:
        if sigma is not None:
            raise ValueError(
                f"the variance of a {self._link.mean} follows from its expected value and the "
                "dispersion, so leave `sigma` out"
            )
        if not self.knows_its_errors:
            raise ValueError(
                f"power and sizes depend on the {self._link.mean}s that you expect: make the plan "
                f"with `{type(self._outcome).__name__}(expected=...)`"
            )

    def at_other_sizes(self, question: Question) -> Scalable:
        if self._outcome.expected is None:
            raise ValueError("sizes need a plan that was made with `expected`")
        copies = _CopiesOfCounts(self.experiment, question)
        if not self.experiment.layout.random:
            return copies
        return CopiesWithChoice(copies, True, self._expected_units, LEAST_STRATUM_DF)

    def score_power(self, count: int | None = None) -> ScorePower | None:
        layout = self.experiment.layout
        is_whole = len(layout.filled) == len(layout.modelled)
        if not (self.estimands.compared and is_whole) or self._outcome.expected is None:
            return None
        sizes = layout.totals[layout.filled].astype(float)
        if count is not None:
            sizes *= count / layout.counts[layout.filled]
        means = _expected_means(self._outcome, layout)
        return ScorePower(self._link, self.least_squares().targets, means, sizes)

    def as_analysed(self) -> Counts:
        is_planned = self._estimated is None or self._outcome.expected is not None
        is_current = self._prices_dispersion and self._estimated is None
        return Counts(self.experiment, self.estimands) if is_planned and not is_current else self

    def describe(self, question: Question) -> CountsDescription:
        errors = self._errors
        expected = None
        if self._estimated is None and self._outcome.expected is not None:
            means = _expected_means(self._outcome, self.experiment.layout)
            expected = float(means.min()), float(means.max())
        is_means = not self.estimands.compared
        terms = tuple((term.name, term.count, None) for term in self.experiment.layout.random)
        return CountsDescription(
            self._link.name, errors.dispersion, errors.source, expected, is_means, terms
        )

    def record(self) -> dict[str, Any]:
        if self._estimated is None:
            return {"prices_dispersion": self._prices_dispersion}
        root, dispersion, df, source = self._estimated
        stored = [root.tolist(), dispersion, None if math.isinf(df) else df, source]
        return {"estimated": stored} | adjustment_record(self._adjustment)

    def restored(self, record: dict[str, Any]) -> Counts:
        """Return the model of a stored plan, with any errors that a result's data gave it."""
        if "estimated" not in record:
            model = Counts(self.experiment, self.estimands)
            model._prices_dispersion = bool(record.get("prices_dispersion"))
            return model
        root, dispersion, df, source = record["estimated"]
        errors = _Errors(
            _checks.floats(root, "errors"),
            _checks.positive(dispersion, "dispersion"),
            math.inf if df is None else _checks.degrees_of_freedom(df),
            str(source),
        )
        return Counts(self.experiment, self.estimands, errors, None, restored_adjustment(record))

    def check_given_rule(self) -> None:
        raise ValueError(
            "for proportions and counts each estimate gets its own rule, so leave rule out"
        )


class _CopiesOfCounts(Copies):
    """The question at any number of copies of one replicate, with Wald's expected errors."""

    most = 10**12  # A run may be one visitor to a web site.

    def __init__(self, experiment: Experiment, question: Question) -> None:
        super().__init__(experiment, question)
        assert isinstance(experiment.design.outcome, CountOutcome)
        dispersion = experiment.design.outcome.dispersion or 1.0
        layout, outcome = experiment.layout, experiment.design.outcome
        self._has_df = not (layout.random or known_dispersion(outcome, layout))
        self._needs_df = self._has_df and not outcome._link.is_binomial
        self._root = question.rows @ _expected_root(self.single) * math.sqrt(dispersion)

    def adjusted(self, question: Question, copies: float) -> Question | None:
        if self._needs_df and question.df < 1:
            return None
        df = question.df if self._has_df and question.df >= 1 else math.inf
        return dataclasses.replace(question, root=self._root / math.sqrt(copies), df=df)


def _expected_root(experiment: Experiment) -> Array:
    """Return the root of Wald's covariance of the cells at the expected means, for φ = 1."""
    outcome = experiment.design.outcome
    assert isinstance(outcome, CountOutcome)
    return count_design(experiment, outcome._link).root_at(
        _expected_means(outcome, experiment.layout)
    )


def _expected_means(outcome: CountOutcome, layout: Layout) -> Array:
    """Return each filled cell's expected proportion or rate, or refuse a mapping that lacks one."""
    if not isinstance(outcome.expected, tuple):
        return np.full(len(layout.filled), outcome.expected or _NEUTRAL_MEAN)
    means = np.full(len(layout.counts), np.nan)
    for key, mean in outcome.expected:
        cell = combination_of(key, list(layout.factors), layout.levels, "each key of expected")
        if not np.isnan(means[cell]):
            raise ValueError(f"`expected` names the cell {layout.cell_name(cell)} twice")
        means[cell] = mean
    if (lacking := layout.filled[np.isnan(means[layout.filled])]).size:
        raise ValueError(
            f"`expected` has no value for the cell {layout.cell_name(int(lacking[0]))}: "
            "give one for every cell, or one number for them all"
        )
    return means[layout.filled]
