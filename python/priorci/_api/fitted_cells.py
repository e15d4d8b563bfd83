"""`compare` and `cell_means` for a statsmodels fit."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Array
from .._data.origin import Origin
from .._design.choices import Design
from .._design.estimands import Estimands
from .._design.keywords import Keywords
from .._design.layout import Layout
from .._design.terms import names_in
from .._models.basis import Basis
from .._models.experiment import Experiment
from .._models.fit_checks import is_a
from .._models.fits import read_fit
from .._models.of_experiment import least_squares_question
from .._models.of_model import check_clusters
from .._models.other_packages import package_of
from .._models.question import Question
from .._models.reference_grid import ReferenceGrid, scale_of
from .._report.fit_description import FitDescription
from .._rules.choosing import interval_rules
from .._rules.tuning import Tuning
from .._runtime import warn
from .intervals import Intervals
from .sources import FittedCells

_OF_TABLES = "response block random covariates levels pool incomplete unit log outcome by wide"
_ROUNDING = 1e-10  # of a weight, as a share of the largest that its coefficient has


def analyse_fit(fit: Any, keywords: Keywords, tuning: Tuning) -> Intervals:
    """Return the intervals for the means that the fit implies, or for comparisons of them."""
    if package := package_of(fit):
        raise TypeError(f"give a {package} fit to from_estimates, with its contrasts as text")
    if given := [name for name in _OF_TABLES.split() if getattr(keywords, name)]:
        raise ValueError(f"a fit's own model settles `{given[0]}`, so leave that out")
    basis, observed = read_fit(fit, keywords.sigma, keywords.df)
    has_no_level = any(is_a(fit.model, kind) for kind in ("PHReg", "OrderedModel"))
    if has_no_level and not keywords.is_comparison:
        raise ValueError("this model has no means of its own, but only their ratios: use compare")
    layout, means = _cells_of(fit, basis, keywords)
    estimands = Estimands.asked(layout, keywords)
    question = _estimable(_of_coefficients(layout, estimands, means), basis)
    question = basis.ask(question)
    restrictions = len(question.reduction.whitening)
    if basis.clusters is not None:
        check_clusters(basis.clusters, restrictions)
    ratio = scale_of(fit)
    has_link = not (is_a(fit.model, "RegressionModel") or is_a(fit.model, "MixedLM"))
    model = FitDescription(ratio, not keywords.is_comparison, has_link)
    about = dataclasses.replace(
        question.description,
        counts=None,
        restrictions=restrictions,
        approximation=basis.approximation,
        model=model,
    )
    rules = interval_rules(question, tuning)
    if question.simultaneous:  # The result has no plan from which to take them.
        rules = dataclasses.replace(rules, directions=question.reduction.directions.tolist())
    observed = observed.ignoring(question.unused)._replace(values=observed.values.astype(float))
    assert basis.root_of is not None
    source = FittedCells(
        layout.factors,
        layout.levels,
        estimands,
        estimates=means @ np.nan_to_num(observed.values),
        root=basis.root_of(means) * observed.sigma,
        unknown=basis.space.hidden(means) if basis.space else np.zeros((len(means), 0)),
        df=basis.df,
        is_least_squares=basis.approximation is None and keywords.sigma is None,
        has_level=not has_no_level,
        is_ratio=ratio not in (None, "odds ratio"),
    )
    note = "Any other factors are averaged with equal weights, and covariates are at their means."
    f = question.f_statistic(observed.values, float(observed.sigma))
    origin = Origin(str(fit.model.endog_names), f, notes=(note,))
    is_ratio = ratio is not None and model.back_transform is None
    result = Intervals._of(rules.apply(question, observed), rules, about, origin, is_ratio, None)
    result._source = source
    return result


def _cells_of(fit: Any, basis: Basis, keywords: Keywords) -> tuple[Layout, Array]:
    """Return the layout of the factors' cells, and each cell's weights on the coefficients."""
    grid = ReferenceGrid(fit)
    compared = [
        part.strip()
        for name in _checks.optional_names(keywords.of, "of")
        for part in names_in(name)
    ]
    factors = _checks.optional_names(keywords.factors, "factors") or grid.default_factors(compared)
    if len(factors) < 2:
        raise ValueError("factors must name two or more of the model's variables")
    layout = grid.layout(factors)
    return layout, grid.weights(layout, basis.coefficients.names or [])


def _of_coefficients(layout: Layout, estimands: Estimands, means: Array) -> Question:
    """Return the question about the cells, with its weights on the fit's coefficients."""
    experiment = Experiment(Design(factors=layout.factors, declared={}), layout)
    question = least_squares_question(experiment, estimands, df=math.inf)
    rows = question.rows @ means
    rows[np.abs(rows) <= _ROUNDING * np.abs(means).max(axis=0)] = 0
    targets, restrictions = np.split(rows, [len(question.targets)])
    if np.linalg.matrix_rank(restrictions / np.abs(means).max(axis=0).clip(1e-300)) < len(
        restrictions
    ):
        raise ValueError(
            f"the belief is {question.description.belief}, but the model already leaves out some "
            "or all of that, and so takes it as certain. Fit it with that term, as in y ~ a * b"
        )
    return dataclasses.replace(question, targets=targets, restrictions=restrictions, names=None)


def _estimable(question: Question, basis: Basis) -> Question:
    """Return the question without what the design cannot estimate, as for an empty cell."""
    if basis.space is None or basis.space.holds(question.rows):
        return question
    kept = np.flatnonzero(~basis.space.hidden(question.targets).any(axis=1))
    left, sizes, _ = np.linalg.svd(basis.space.hidden(question.restrictions))
    restrictions = left[:, np.count_nonzero(sizes > _ROUNDING) :].T @ question.restrictions
    if not (kept.size and len(restrictions)):
        raise ValueError(
            "the fit's design cannot estimate the targets, or any part of the belief, as some "
            "cells are empty or are confounded with other terms"
        )
    about = question.description
    if lost := len(about.labels) - len(kept):
        warn(
            f"left out as the fit cannot estimate them: {lost} of the {len(about.labels)} intervals"
        )
    families = (np.flatnonzero(np.isin(kept, members)) for members in question.within)
    return dataclasses.replace(
        question,
        targets=question.targets[kept],
        restrictions=restrictions,
        believed=np.zeros(len(restrictions)),
        within=tuple(members for members in families if members.size),
        description=dataclasses.replace(about, labels=tuple(about.labels[k] for k in kept)),
    )
