"""Each stratum's own variance, which is the default unless the experiment is small and agrees.

The estimates, and the weights of the belief, stay those of the model with one variance. Only the
errors, the df and ρ change (docs/method/unequal_variances.md).
"""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._checks import Array
from .._data.runs import Responses
from .._design.outcomes import Normal
from .._report.variances_description import OwnVariancesDescription
from .base import Model
from .basis import Basis, Stratum, spectral_root
from .experiment import Experiment
from .observed import Observed
from .question import Adjustment, Question, Sources
from .residuals import Residuals
from .sandwich import LEAST_DF, Parts, Sandwich, Scatter, group_sums
from .scaling import Copies, Scalable
from .units import unit_term
from .variance_check import AMPLE_DF, objects_to_pooling

LEAST_UNITS = 3  # With fewer, as with crossed random terms, the model's own errors are kept.
SKEWED = 1  # A smaller skewness does little to a mean of over 20 runs.
_LEAST_VARIANCE = 1e-18  # A target whose own variance is less than this keeps the pooled one.
_DF_PLACES = 8  # Rounding makes a balanced design's df whole numbers, whatever the rows' order.


def sandwich_of(experiment: Experiment, sds: list[float]) -> Sandwich:
    return Sandwich(experiment, experiment.means, unit_term(experiment.layout, True), sds)


def reason_before_data(model: Model, sandwich: Sandwich | None) -> str | None:
    """Return why the design alone settles the variances, or None if the responses must."""
    design = model.experiment.design
    assert isinstance(design.outcome, Normal)
    if design.outcome.equal_var or design.outside:
        return "one by choice"
    if sandwich is None:
        return "few units"
    if design.outcome.equal_var is False:
        return "own by choice"
    return "large" if sandwich.dfs.min() >= AMPLE_DF else None


def sandwich_for(model: Model) -> Sandwich | None:
    """Return the model's units, or None if there are too few for variances of their own."""
    layout = model.experiment.layout
    term = unit_term(layout, True)
    if term is not None and term.count < LEAST_UNITS:
        return None
    return Sandwich(model.experiment, model.experiment.means, term, model.random_sds)


def with_chosen_variances(pooled: Model, responses: Responses | None) -> Model:
    """Return the pooled model or its `OwnVariances`, for those responses or before any."""
    design = pooled.experiment.design
    assert isinstance(design.outcome, Normal)
    if design.outcome.equal_var or design.outside:
        return pooled.because("one by choice")
    if pooled.experiment.residual_df < 1:  # The question refuses this, unless it has a worse fault.
        return pooled
    sandwich = sandwich_for(pooled)
    reason = reason_before_data(pooled, sandwich)
    if sandwich is None:
        return pooled.because("few units")
    if responses is None:
        if reason == "own by choice":
            return OwnVariances(pooled, sandwich, None).because(reason)
        return pooled.because("to be own" if reason else "to be checked")
    scatter = scatter_of(pooled, sandwich, responses)
    if reason or objects_to_pooling(sandwich, scatter)[0]:
        return OwnVariances(pooled, sandwich, scatter).because(reason or "objected")
    return pooled.because("agreed")


def scatter_of(pooled: Model, sandwich: Sandwich, responses: Responses) -> Scatter:
    """Return one response's whitened residuals, over the pooled model's σ̂."""
    experiment = pooled.experiment
    sigma = pooled.observe(responses).sigma
    residuals = experiment.layout.whitened(experiment.means.fit(responses.values)[1]) / sigma
    within = None if responses.scatter is None else responses.scatter / sigma
    return sandwich.scatter(residuals[None], within)


class Reduced(NamedTuple):
    """What own variances give each target, over σ̂. Each array is [response, target]."""

    errors: Array
    removed_errors: Array  # of the pooled model's statistic x, so they are 1 if the variances agree
    dfs: Array
    rho: Array  # the lower limit
    skewness: Array | None


def removed_parts(pooled: Question) -> Array:
    """Return each target's statistic x under one variance, as weights on the cells."""
    return np.asarray(pooled.reduction.combinations @ pooled.restrictions)


def reduced(
    pooled: Question, parts: Parts, extra: Array | None = None, floors: Array | None = None
) -> Reduced:
    """Return the strata added up.

    `extra` is Kenward and Roger's addition to the covariance, and `floors` are the least variances.
    """
    found, margins = pooled.reduction, np.zeros(1)
    if pooled.adjustment:
        with np.errstate(divide="ignore", invalid="ignore"):
            at, limit = (1 / rho**2 - 1 for rho in (pooled.adjustment.estimated_rho, found.rho))
            margins = np.nan_to_num(np.log(limit / at), posinf=0, neginf=0)
    variances, of_removed, dfs, rho = parts.combined(margins)
    if extra is not None:
        variances, of_removed = (
            own + (rows @ extra * rows).sum(axis=1)
            for own, rows in ((variances, pooled.targets), (of_removed, removed_parts(pooled)))
        )
    is_seen = variances > _LEAST_VARIANCE * found.standard_errors**2
    errors = np.where(is_seen, np.sqrt(variances.clip(0)), found.standard_errors)
    if floors is not None:
        of_removed = of_removed * np.maximum(floors / np.where(is_seen, variances, floors), 1)
        errors = np.sqrt(np.maximum(variances, floors))
    dfs = np.where(is_seen, dfs, parts.dfs.min(axis=1))
    return Reduced(
        errors=errors,
        removed_errors=np.sqrt(np.where(of_removed > _LEAST_VARIANCE, of_removed, 1)),
        dfs=np.fmin(dfs, pooled.dfs).clip(1).round(_DF_PLACES),
        rho=np.where(is_seen & (found.rho > 0), rho, 0).round(10),
        skewness=None,
    )


def skewness_of(sandwich: Sandwich, scatter: Scatter, targets: Array) -> Array | None:
    """Return each estimate's skewness as [response, target], or None if none is allowed for."""
    counts = sandwich.units
    if sandwich.term or sandwich.copies.max() > 1 or counts.min() <= AMPLE_DF:
        return None
    variances = group_sums(scatter.squares, sandwich.strata, len(counts)) / (counts - 1)
    of_runs = np.einsum("bn,bn->b", scatter.squares, scatter.residuals) / (variances**1.5 @ counts)
    if not (is_skewed := np.abs(of_runs) > SKEWED).any():
        return None
    skewness = np.outer(of_runs * is_skewed, sandwich.third_moments(targets)).clip(-1, 1).round(12)
    return skewness if skewness.any() else None


def adjustment_from(pooled: Question, own: Reduced, whitening: Array | None) -> Adjustment:
    """Return one response's `Reduced` as a question takes it."""
    found = pooled.reduction
    return Adjustment(
        dfs=own.dfs[0],
        rho=own.rho[0],
        estimated_rho=pooled.adjustment.estimated_rho if pooled.adjustment else found.rho,
        combinations=found.combinations / own.removed_errors[0, :, None],
        has_own_dfs=True,
        errors=own.errors[0],
        whitening=whitening,
        pooled_rho=found.rho,
        skewness=None if own.skewness is None else own.skewness[0],
    )


def expected_adjustment(
    pooled: Question, parts: Parts, dfs: Array, extra: Array | None
) -> Adjustment:
    """Return what own variances would give if they were just equal. `dfs` are the strata's."""
    trust = dfs / np.maximum(dfs, LEAST_DF)
    sources = functools.partial(Sources, parts.products[0], parts.dfs, trust, pooled.dfs)
    return adjustment_from(pooled, reduced(pooled, parts, extra), None)._replace(sources=sources)


class OwnVariances(Model):
    """The sandwich, round a model that has one variance for all the runs."""

    why_rules_wait = "with `equal_var=False` the rules come from each experiment's data"

    def __init__(self, pooled: Model, sandwich: Sandwich, scatter: Scatter | None) -> None:
        """Take one response's residuals, or None for what equal variances would give."""
        super().__init__(pooled.experiment, pooled.estimands)
        self._pooled = pooled
        self._sandwich = sandwich
        self._scatter = scatter
        self._found: Adjustment | None = None  # for this model's own question

    @property
    def pooled(self) -> Model:
        return self._pooled

    def least_squares(self) -> Question:
        return dataclasses.replace(self._pooled.least_squares(), one_rule=None)

    def basis(self) -> Basis:
        basis = self._pooled.basis()

        def adjustment_of(question: Question) -> Adjustment:
            self._found = self._found or self._adjustment(basis.ask(question), basis.addition)
            return self._found

        return dataclasses.replace(basis, adjustment_of=adjustment_of)

    def _adjustment(self, pooled: Question, extra: Array | None) -> Adjustment:
        """Return each target's error, df and ρ, and what the belief's F statistic needs."""
        sandwich, scatter = self._sandwich, self._scatter
        parts = sandwich.parts(pooled.targets, removed_parts(pooled), scatter)
        if scatter is None:
            return expected_adjustment(pooled, parts, sandwich.dfs, extra)
        own = reduced(pooled, parts, extra)
        own = own._replace(skewness=skewness_of(sandwich, scatter, pooled.targets))
        return adjustment_from(pooled, own, whitening_of(pooled, sandwich, scatter, extra))

    def strata(self, rows: Array) -> list[Stratum] | None:
        return self._scatter and self._sandwich.strata_of(rows, self._scatter)

    def observe(self, responses: Responses) -> Observed:
        return self._pooled.observe(responses)

    def residuals(self, responses: Responses) -> Residuals | None:
        return self._pooled.residuals(responses)

    def at_other_sizes(self, question: Question) -> Scalable:
        return self._pooled.at_other_sizes(question)

    def describe(self, question: Question) -> OwnVariancesDescription:
        layout, term = self.experiment.layout, self._sandwich.term
        of_random = getattr(self._pooled.describe(question), "terms", ())
        return OwnVariancesDescription(
            of_random, (term.name or layout.random[0].name) if term else None
        )

    def record(self) -> dict[str, Any]:
        return super().record() | adjustment_record(self._found)


def restored_variances(pooled: Model, record: dict[str, Any]) -> Model:
    """Return the model of a stored plan, which may be that of a result."""
    sandwich = sandwich_for(pooled) if "own_variances" in record else None
    if sandwich is None:
        agreed = record.get("variances_reason") == "agreed"
        return pooled.because("agreed") if agreed else with_chosen_variances(pooled, None)
    model = OwnVariances(pooled, sandwich, None)
    model._found = restored_adjustment(record)
    return model.because(str(record["variances_reason"]))


def whitening_of(
    pooled: Question, sandwich: Sandwich, scatter: Scatter, extra: Array | None
) -> Array:
    """Return the matrix that makes the belief's discrepancies independent, as far as it can."""
    whitening = pooled.reduction.whitening
    rows = whitening @ pooled.restrictions
    covariance = sandwich.covariance(rows, scatter) + (
        0 if extra is None else rows @ extra @ rows.T
    )
    return np.asarray(np.linalg.pinv(spectral_root(covariance), rcond=1e-7) @ whitening)


def adjustment_record(adjustment: Adjustment | None) -> dict[str, Any]:
    """Return what a result's plan stores of its own variances. An expected one stores nothing."""
    if adjustment is None or adjustment.whitening is None:
        return {}
    fields = adjustment._asdict().items()
    return {"own_variances": {name: v.tolist() for name, v in fields if isinstance(v, np.ndarray)}}


def restored_adjustment(record: dict[str, Any]) -> Adjustment | None:
    stored = record.get("own_variances", {})
    arrays: Any = {name: _checks.floats(values, name) for name, values in stored.items()}
    return Adjustment(has_own_dfs=True, **arrays) if arrays else None


class CopiesWithChoice:
    """A design at any size, with the variances that an analysis of that size would use."""

    def __init__(
        self,
        pooled: Copies,
        is_always_own: bool,
        units_of: Callable[[Experiment], Sandwich],
        least_df: float = 0,
    ) -> None:
        """Take the design with one variance. Each stratum will need `least_df`."""
        self._least_df = least_df
        self._pooled = pooled
        self._is_always_own = is_always_own
        self.planned, self.step, self.most = pooled.planned, pooled.step, pooled.most
        self.counts_runs = pooled.counts_runs
        self.imbalance = pooled.imbalance
        self._single, self._double = units_of(pooled.single), units_of(pooled.double)

    def question(self, count: int) -> Question | None:
        """Return the question at that size, or None if it leaves too few df."""
        pooled = self._pooled.question(count)
        copies = self._pooled.copies(count)
        sandwich = copy.copy(self._double)
        sandwich.dfs = self._single.dfs + (copies - 1) * (self._double.dfs - self._single.dfs)
        if sandwich.dfs.min() < self._least_df:
            return None
        is_own = self._is_always_own or sandwich.dfs.min() >= AMPLE_DF
        if pooled is None or not is_own or sandwich.units.sum() * copies / 2 < LEAST_UNITS:
            return pooled
        parts = sandwich.parts(pooled.targets, removed_parts(pooled), None)
        parts = parts._replace(products=parts.products * (2 / copies))
        adjustment = expected_adjustment(pooled, parts, sandwich.dfs, None)
        df = float(adjustment.dfs.min())
        return dataclasses.replace(pooled, adjustment=adjustment, df=df, one_rule=None)
