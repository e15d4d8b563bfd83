"""Normal errors with a variance for each level of a term (docs/method/unequal_variances.md).

The variances are estimated by REML, and the errors and df are Kenward and Roger's. σ is the root
mean square of the levels' standard deviations, and all the variances are kept in units of σ².
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks, _core
from .._checks import Array
from .._data.runs import Responses
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.layout import MOST_CELLS, Layout, Term, combined
from .._design.noise import IF_SUMMARIES
from .._phrases import counted, joined
from .._report.variances_summary import UnequalVariancesSummary
from .._runtime import warn
from .adjusting import AdjustedMeans
from .assumptions import MOST_VARIANCES
from .base import ErrorModel
from .experiment import Experiment
from .kenward_roger import adjusted_question
from .level_variances import CellsAlone, Fitting, Precision, Variation
from .observed import ADJUSTING_ROUNDINGS, PLAIN_ROUNDINGS, Observed
from .one_variance import least_squares_noise
from .question import Question
from .residuals import Residuals, least_squares_residuals
from .scaling import Copies, Scalable
from .weighted_reml import LEVEL_FLOOR, RANDOM_FLOOR, AugmentedRegression

_CONFOUNDED = 1e-9  # A smaller share of the information on a variance is only rounding.
# A variance with this share of the largest weight in an unknown direction is named.
_INVOLVED = 0.1
_NEAR_FLOOR = 1.001  # A variance within this factor of its floor is at it.
_MOST_LISTED = 12  # variances in a refusal
_COARSER = "give variance_by (--variance-by) a term with more runs in each level"


class UnequalVariances(ErrorModel):
    """Each level of the layout's `variance_term` has its own variance, as has each random term."""

    why_rules_wait = (
        "with variance_by the variances, and so the rules, come from each experiment's data"
    )

    def __init__(
        self, experiment: Experiment, estimands: Estimands, fitting: Fitting, variances: Array
    ) -> None:
        """Take the components over σ²: each level's variance, and then each random term's."""
        super().__init__(experiment, estimands)
        self._fitting = fitting
        self._variances = variances

    @classmethod
    def of(cls, design: Design, layout: Layout, estimands: Estimands) -> UnequalVariances:
        """Return the model with equal variances, or refuse a design that cannot estimate them."""
        term = _term_of(layout)
        has_closed_form = _has_closed_form(layout)
        if not has_closed_form and term.count > MOST_VARIANCES:
            raise ValueError(
                f"{term.name!r} has {term.count:,} levels, but the limit for variance_by is "
                f"{MOST_VARIANCES}, unless the model has nothing but cells and each lies within "
                f"one level: {_COARSER}"
            )
        is_single = np.bincount(term.codes, layout.weights) == 1
        if is_single.all() and not design.outcome._columns:
            raise ValueError(
                f"each level of {term.name!r} has only one run, so no variance can be estimated. "
                f"{IF_SUMMARIES}"
            )
        _refuse_levels(term, is_single, "has only one run")
        experiment = Experiment(design, layout, is_adjusted=not has_closed_form)
        fitting = _fitting_of(experiment)
        random = [max(term.sd**2, RANDOM_FLOOR) for term in layout.random]
        model = cls(experiment, estimands, fitting, np.append(np.ones(term.count), random))
        _refuse_unknown_variances(layout, fitting.precision(np.ones(len(model._variances))))
        return model

    def estimate(self, responses: Responses) -> UnequalVariances:
        """Return the model with the REML variances. A level with no variation is refused."""
        layout = self.experiment.layout
        term = _term_of(layout)
        residuals = self.experiment.means.fit(responses.values)[1]
        _refuse_constant_levels(layout, responses, residuals)
        unit = least_squares_noise(self.experiment, residuals, responses).sigma
        variances = self._fitting.estimated(_variation(layout, responses, residuals, unit))
        is_at_floor = variances[: term.count] <= _NEAR_FLOOR * LEVEL_FLOOR
        if is_at_floor.any() and not _has_closed_form(layout):
            warn(
                f"the variance of {_levels(term, is_at_floor)} was estimated as 0, and is held at "
                f"{LEVEL_FLOOR:g} of the residual variance. That is common where blocks or random "
                "terms leave a level few df, and the coverage held in simulations"
            )
        is_zero = variances[term.count :] <= _NEAR_FLOOR * RANDOM_FLOOR
        variances = variances / variances[: term.count].mean()
        sds = np.where(is_zero, 0, np.sqrt(variances[term.count :]))
        experiment = self.experiment.with_random_sds(sds.tolist())
        return type(self)(experiment, self.estimands, self._fitting, variances)

    def adjust(self, question: Question) -> Question:
        precision = self._fitting.precision(self._variances)
        return _with_precision(question, precision, len(self.experiment.unmeasured))

    def observe(self, responses: Responses) -> Observed:
        experiment = self.experiment
        means, residuals = experiment.means.fit(responses.values)
        unit = least_squares_noise(experiment, residuals, responses).sigma
        variation = _variation(experiment.layout, responses, residuals, unit)
        change, squares = self._fitting.weighted(self._variances, variation)
        return Observed(means + unit * change, unit * math.sqrt(squares / experiment.df))

    def residuals(self, responses: Responses) -> Residuals | None:
        layout = self.experiment.layout
        if responses.scatter is not None:
            return None
        weights = 1 / self._variances[_term_of(layout).codes]
        return least_squares_residuals(
            dataclasses.replace(layout, weights=weights), responses.values
        )

    def at_other_sizes(self, question: Question) -> Scalable:
        return _CopiesWithLevels(self.experiment, question, self._variances)

    def describe(self, question: Question) -> UnequalVariancesSummary:
        layout = self.experiment.layout
        term = _term_of(layout)
        sds = np.sqrt(self._variances[: term.count]).tolist()
        return UnequalVariancesSummary(
            term=term.name,
            scale="ratio" if self.is_ratio and not self.experiment.design.log else "difference",
            levels=tuple(zip(term.labels, sds, strict=True)),
            random=tuple((each.name, each.count, each.sd) for each in layout.random),
        )

    def record(self) -> dict[str, Any]:
        return {"variances": self._variances.tolist()}

    def restored(self, record: dict[str, Any]) -> UnequalVariances:
        variances = _checks.vector(record["variances"], "variances", MOST_CELLS)
        if variances.shape != self._variances.shape or variances.min() <= 0:
            raise ValueError("its variances are not for its design")
        return type(self)(self.experiment, self.estimands, self._fitting, variances)

    def check_own_rule(self) -> None:
        raise ValueError("with variance_by each estimate gets its own rule, so leave rule out")


class _CopiesWithLevels(Copies):
    """The question at any number of copies of one replicate, with a variance for each level."""

    def __init__(self, experiment: Experiment, question: Question, variances: Array) -> None:
        super().__init__(experiment, question, is_adjusted=True)
        self._single = _fitting_of(self.single).precision(variances)
        double = _fitting_of(self.double).precision(variances)
        self._growth = double.information - self._single.information

    def adjusted(self, question: Question, copies: float) -> Question | None:
        information = self._single.information + (copies - 1) * self._growth
        levels = _term_of(self.single.layout).count
        if question.df < 1 or _unknown_variances(information, levels).any():
            return None
        return _with_precision(
            question, self._single.repeated(copies, information), self.covariates
        )


def _with_precision(question: Question, precision: Precision, covariate_df: int) -> Question:
    """Return the question of least squares with Kenward and Roger's errors and df.

    Covariates that are still to be measured take their `covariate_df` from all the components
    alike.
    """
    information = precision.information
    # The information on the logarithms sums to half the residual df.
    information = information * (1 - covariate_df / (2 * information.sum()))
    scale = np.outer(*[np.diag(information) ** -0.5] * 2)
    w = np.asarray(np.linalg.inv(information * scale) * scale, float)
    adjusted = precision.covariance + precision.correction(w)
    # No separate factor on the whole of V is estimated here, so W gets zeros for that.
    with_factor = np.pad(w, (0, 1))
    return adjusted_question(
        question, precision.covariance, adjusted, precision.slopes_of, with_factor, has_own_dfs=True
    )


def _variation(layout: Layout, responses: Responses, residuals: Array, unit: float) -> Variation:
    """Return the residuals of least squares, and any scatter within the rows, over `unit`."""
    term = _term_of(layout)
    squares = np.zeros(term.count)
    if responses.scatter is not None:
        squares += np.bincount(term.codes, (responses.scatter / unit) ** 2)
    return Variation(layout.whitened(residuals) / unit, squares)


def _term_of(layout: Layout) -> Term:
    assert layout.variance_term is not None
    return layout.variance_term


def _has_closed_form(layout: Layout) -> bool:
    return layout.is_cells_alone and layout.has_levels_by_cell()


def _fitting_of(experiment: Experiment) -> Fitting:
    layout = experiment.layout
    if _has_closed_form(layout):
        return CellsAlone(layout, _term_of(layout))
    assert isinstance(experiment.means, AdjustedMeans)
    return AugmentedRegression(layout, experiment.means, _term_of(layout))


def _levels(term: Term, is_named: NDArray[np.bool_]) -> str:
    """Return a phrase such as "the level 'a' of 'site'", which counts any more that are marked."""
    first, *others = np.flatnonzero(is_named).tolist()
    more = f" (like {counted(len(others), 'other level')})" if others else ""
    return f"the level {term.labels[first]!r} of {term.name!r}{more}"


def _refuse_levels(term: Term, is_faulty: NDArray[np.bool_], fault: str) -> None:
    if is_faulty.any():
        raise ValueError(
            f"{_levels(term, is_faulty)} {fault}, so its variance cannot be estimated: {_COARSER}"
        )


def _refuse_constant_levels(layout: Layout, observed: Responses, residuals: Array) -> None:
    """Refuse a level whose responses, or whose residuals, do not vary."""
    term = _term_of(layout)
    responses = observed.values

    def largest(values: Array) -> Array:
        result = np.zeros(term.count)
        np.maximum.at(result, term.codes, np.abs(values))
        return result

    roundings = PLAIN_ROUNDINGS if _has_closed_form(layout) else ADJUSTING_ROUNDINGS
    rounding = roundings * np.spacing(largest(responses))
    is_constant = largest(residuals) <= rounding
    is_constant |= largest(_core.group_means(responses, term.codes, term.count)[1]) <= rounding
    # Blocks give residuals even to a level whose replicates agree, so look at those themselves.
    groups, count = combined([layout.cells, term.codes])
    is_replicated = largest(1.0 * (np.bincount(groups, layout.weights)[groups] == 1)) == 0
    is_constant |= is_replicated & (
        largest(_core.group_means(responses, groups, count)[1]) <= rounding
    )
    if observed.scatter is not None:
        is_constant &= largest(observed.scatter) == 0
    _refuse_levels(term, is_constant, "has no variation")


def _unknown_variances(information: Array, levels: int) -> NDArray[np.bool_]:
    """Return which components cannot be estimated from that information.

    The first so many are the `levels`. A random term's information is small just when its variance
    is, so only its being confounded counts.
    """
    diagonal = np.diag(information)
    is_uninformed = diagonal <= np.where(np.arange(len(diagonal)) < levels, _CONFOUNDED, 0)
    if is_uninformed.any() or np.count_nonzero(information) == len(diagonal):
        return np.asarray(is_uninformed)
    values, vectors = np.linalg.eigh(information / np.sqrt(np.outer(diagonal, diagonal)))
    weights = np.linalg.norm(vectors[:, values <= _CONFOUNDED], axis=1)
    return np.asarray(weights > _INVOLVED * weights.max())


def _refuse_unknown_variances(layout: Layout, precision: Precision) -> None:
    """Refuse a design in which a level has no df, or in which some variances are confounded."""
    term = _term_of(layout)
    is_unknown = _unknown_variances(precision.information, term.count)
    has_no_df = np.diag(precision.information)[: term.count] <= _CONFOUNDED
    _refuse_levels(term, has_no_df, "has no degrees of freedom left once the model is fitted")
    if is_unknown.any():
        names = [f"the level {label!r}" for label in term.labels]
        names += [f"the random term {each.name!r}" for each in layout.random]
        unknown = [name for name, is_named in zip(names, is_unknown, strict=True) if is_named]
        if len(unknown) > _MOST_LISTED:
            unknown[_MOST_LISTED - 1 :] = [f"{len(unknown) - _MOST_LISTED + 1} more"]
        raise ValueError(
            f"with a variance for each level of {term.name!r}, those of {joined(unknown)} cannot "
            "be estimated, as this design cannot tell them apart: give variance_by "
            "(--variance-by) another term, or leave it out"
        )
