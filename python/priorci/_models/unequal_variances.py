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
from .._phrases import counted, first_few, joined
from .._report.variances_description import UnequalVariancesDescription
from .._runtime import warn
from .adjusting import AdjustedMeans
from .base import Model
from .basis import Basis, Stratum
from .experiment import Experiment
from .kenward_roger import CONFOUNDED, CopiesWithPrecision, Precision, unknown_variances
from .level_variances import CellsAlone, Fitting, Variation
from .observed import ADJUSTING_ROUNDINGS, Observed
from .one_variance import least_squares_noise
from .question import Question
from .residuals import Residuals, least_squares_residuals
from .scaling import Scalable
from .weighted_reml import LEVEL_FLOOR, RANDOM_FLOOR, AugmentedRegression

MOST_WEIGHTED_BLOCKS = 500  # outside the largest term: each step of REML factors runs by blocks
MOST_VARIANCES = 50  # The limit of `variance_by`, unless the model has nothing but cells.
_NEAR_FLOOR = 1.001  # A variance within this factor of its floor is at it.
_MOST_LISTED = 12  # variances in a refusal
_COARSER = "give `variance_by` a term with more runs in each level, or leave it out"


class UnequalVariances(Model):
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
        for units in layout.random:
            if term.fixes(units.codes) and term.count == units.count:
                raise ValueError(
                    f"`variance_by` names the random units of {units.name!r} themselves, which "
                    "would weigh each unit by its own noise: leave it out, as the default allows "
                    "for unequal variances"
                )
        has_closed_form = _has_closed_form(layout)
        if not has_closed_form and term.count > MOST_VARIANCES:
            raise ValueError(
                f"{term.name!r} has {term.count:,} levels, but the limit for variance_by is "
                f"{MOST_VARIANCES}, unless the model has nothing but cells and each lies within "
                f"one level: {_COARSER}"
            )
        others = sum(sorted(blocks.count for blocks in layout.finest_terms())[:-1])
        if others > MOST_WEIGHTED_BLOCKS:
            raise ValueError(
                f"with `variance_by` there may be {MOST_WEIGHTED_BLOCKS} blocks outside the term "
                f"with the most, not {others:,}: leave `variance_by` out, as the default allows "
                "for unequal variances"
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
        if not _has_closed_form(layout):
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

    def basis(self) -> Basis:
        return self._fitting.precision(self._variances).basis(len(self.experiment.unmeasured))

    def strata(self, rows: Array) -> list[Stratum] | None:
        fitting = self._fitting
        return fitting.strata(self._variances, rows) if isinstance(fitting, CellsAlone) else None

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
        return CopiesWithPrecision(
            self.experiment, question, lambda each: _fitting_of(each).precision(self._variances)
        )

    def describe(self, question: Question) -> UnequalVariancesDescription:
        layout = self.experiment.layout
        term = _term_of(layout)
        sds = np.sqrt(self._variances[: term.count]).tolist()
        return UnequalVariancesDescription(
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

    def check_given_rule(self) -> None:
        raise ValueError("with variance_by each estimate gets its own rule, so leave rule out")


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

    rounding = ADJUSTING_ROUNDINGS * np.spacing(largest(responses))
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


def _refuse_unknown_variances(layout: Layout, precision: Precision) -> None:
    """Refuse a design in which a level has no df, or in which some variances are confounded."""
    term = _term_of(layout)
    is_unknown = unknown_variances(precision.information, term.count)
    has_no_df = np.diag(precision.information)[: term.count] <= CONFOUNDED
    _refuse_levels(term, has_no_df, "has no degrees of freedom left once the model is fitted")
    if is_unknown.any():
        names = [f"the level {label!r}" for label in term.labels]
        names += [f"the random term {each.name!r}" for each in layout.random]
        unknown = [name for name, is_named in zip(names, is_unknown, strict=True) if is_named]
        named = first_few(unknown, _MOST_LISTED) if unknown[_MOST_LISTED:] else joined(unknown)
        raise ValueError(
            f"with a variance for each level of {term.name!r}, those of "
            f"{named} cannot be estimated, as this design cannot tell "
            "them apart: give `variance_by` another term, or leave it out"
        )
