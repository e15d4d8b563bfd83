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
from .basis import Basis
from .count_fits import (
    CountFit,
    checked_fit,
    count_design,
    known_dispersion,
    pearson,
    sizes_of,
    varying_runs,
)
from .experiment import Experiment
from .observed import Observed
from .of_experiment import least_squares_question
from .question import Question
from .residuals import Residuals, least_squares_residuals
from .scaling import Copies, Scalable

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
    ) -> None:
        """Take the errors and the fit that some data gave, or by default the expected errors."""
        super().__init__(experiment, estimands)
        assert isinstance(experiment.design.outcome, CountOutcome)
        self._outcome = experiment.design.outcome
        self._link = self._outcome._link
        self._estimated = errors
        self._fit = fit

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
        return model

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
        return _Errors(root, dispersion, math.inf, source)

    def least_squares(self) -> Question:
        return least_squares_question(self.experiment, self.estimands, df=math.inf)

    def estimate(self, responses: Responses) -> Counts:
        """Return the model with the smoothed fit's covariance, and the data's dispersion."""
        self._require_replicates()
        targets = self.least_squares().targets
        fit = checked_fit(self.experiment, self._link, responses.values, targets)
        known = known_dispersion(self._outcome, self.experiment.layout)
        dispersion, source = known or (1.0, "no df")
        df = math.inf
        if not known:
            squares, residual_df = pearson(
                self.experiment, self._link, responses.values, fit.fitted
            )
            if residual_df > 0:
                dispersion = max(squares / residual_df, 1.0)
                df = float(residual_df)
                source = "estimated"
        errors = _Errors(fit.root * math.sqrt(dispersion), dispersion, df, source)
        return Counts(self.experiment, self.estimands, errors, fit)

    def basis(self) -> Basis:
        return Basis.of_cells(self._errors.root, self._errors.df, link=self._link)

    def observe(self, responses: Responses) -> Observed:
        assert self._fit is not None and self._estimated is not None
        likelihood = dataclasses.replace(
            self._fit.likelihood, dispersion=self._estimated.dispersion
        )
        return Observed(self._fit.smoothed, 1.0, likelihood=likelihood)

    def observations(self, responses: Responses) -> None:
        return None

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
        return _CopiesOfCounts(self.experiment, question)

    def describe(self, question: Question) -> CountsDescription:
        errors = self._errors
        expected = None
        if self._estimated is None and self._outcome.expected is not None:
            means = _expected_means(self._outcome, self.experiment.layout)
            expected = float(means.min()), float(means.max())
        is_means = not self.estimands.compared
        return CountsDescription(
            self._link.name, errors.dispersion, errors.source, expected, is_means
        )

    def record(self) -> dict[str, Any]:
        if self._estimated is None:
            return {}
        root, dispersion, df, source = self._estimated
        return {"estimated": [root.tolist(), dispersion, None if math.isinf(df) else df, source]}

    def restored(self, record: dict[str, Any]) -> Counts:
        if "estimated" not in record:
            return self
        root, dispersion, df, source = record["estimated"]
        errors = _Errors(
            _checks.floats(root, "errors"),
            _checks.positive(dispersion, "dispersion"),
            math.inf if df is None else _checks.degrees_of_freedom(df),
            str(source),
        )
        return Counts(self.experiment, self.estimands, errors)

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
        rows = np.vstack([question.targets, question.restrictions])
        self._root = rows @ _expected_root(self.single) * math.sqrt(dispersion)

    def adjusted(self, question: Question, copies: float) -> Question:
        return dataclasses.replace(question, root=self._root / math.sqrt(copies), df=math.inf)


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
