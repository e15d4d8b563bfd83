"""The test of each term, with the variances that the intervals have (docs/method/anova.md)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._checks import Array
from .._data.runs import Responses
from .._design.estimands import Effect, all_effects
from .._design.layout import Layout
from .._report.tables import TermTest
from .base import Model
from .basis import Stratum
from .experiment import Experiment
from .of_experiment import estimable_part, restrictions_of
from .one_variance import OneVariance

_NO_VARIANCE = 1e-9  # A contrast whose error is a smaller share of the largest is not in the model.


def terms_of(layout: Layout, unknown: Array) -> Iterator[tuple[Effect, Array]]:
    """Yield each effect in the model, with orthonormal contrasts for its estimable part."""
    for effect in all_effects(len(layout.factors)):
        rows = estimable_part(restrictions_of(effect, layout.sizes), layout, unknown)
        if len(rows) and effect not in layout.pooled:
            yield effect, np.linalg.qr(rows.T)[0].T


def wald_test(
    term: str, rows: Array, estimates: Array, root: Array, df_of: Callable[[Array], float]
) -> TermTest | None:
    """Return Wald's test of those contrasts of the estimates, whose covariance has that root.

    `df_of` gives the denominator's df from uncorrelated contrasts. The result is None if the model
    leaves the term out.
    """
    directions, errors, _ = np.linalg.svd(rows @ root, full_matrices=False)
    is_kept = errors > _NO_VARIANCE * np.abs(root).max()
    if not is_kept.any():
        return None
    rows = directions[:, is_kept].T @ rows
    f = float(np.mean((rows @ estimates / errors[is_kept]) ** 2))
    return TermTest(term, len(rows), df_of(rows), f)


def with_effect_size(test: TermTest) -> TermTest:
    """Return a test by least squares with its partial η²."""
    explained = test.f_statistic * test.df1
    return test._replace(partial_eta_squared=explained / (explained + test.df2))


def tests_of(model: Model, responses: Responses) -> list[TermTest]:
    """Return the tests of the factors' terms, and for least squares of all the others."""
    experiment, observed = model.experiment, model.observe(responses)
    layout, basis = experiment.layout, model.pooled.basis()
    assert basis.root_of is not None
    estimates, root = observed.values / observed.sigma, basis.root_of(np.eye(len(observed.values)))

    def df_of(rows: Array) -> float:
        if basis.adjustment_of is None or basis.link:
            return basis.df
        return _combined_df(
            basis.adjustment_of(dataclasses.replace(model.least_squares(), targets=rows)).dfs
        )

    tests, addition = (
        [],
        np.zeros((len(root),) * 2) + (0 if basis.addition is None else basis.addition),
    )
    for effect, rows in terms_of(layout, experiment.means.unknown):
        name = ":".join(layout.factors[k] for k in effect)
        if test := wald_test(name, rows, estimates, root, df_of):
            if (strata := model.strata(rows)) and model.pooled is model and not basis.link:
                test = test._replace(
                    df2=math.inf
                )  # There is no model with one variance to cap them.
            extra = np.trace(rows @ addition @ rows.T)
            tests.append(
                _of_own_variances(test, rows @ estimates, strata, extra) if strata else test
            )
    if not isinstance(model, OneVariance):
        return tests
    tests += _of_adjustments(experiment, responses, float(observed.sigma))
    return tests if experiment.outside else list(map(with_effect_size, tests))


def _combined_df(dfs: Array) -> float:
    """Return Fai and Cornelius's df, which give F the mean that its t statistics imply."""
    if dfs.min() <= 2 or np.ptp(dfs) == 0:
        return float(dfs.min())
    mean = (dfs / (dfs - 2)).sum()
    return float(2 * mean / (mean - len(dfs)))


def _of_own_variances(
    pooled: TermTest, values: Array, strata: list[Stratum], extra: float
) -> TermTest:
    """Return Brunner, Dette and Munk's test. Kenward and Roger add `extra` to the trace."""

    def squared_size(root: Array) -> float:
        return float(((root @ root.T if len(root) < len(values) else root.T @ root) ** 2).sum())

    whole = np.vstack([each.root for each in strata])
    trace = float((whole**2).sum())
    noise = sum(squared_size(each.root) / each.df for each in strata)
    df2 = max(min(trace**2 / noise, pooled.df2), 1)
    f = float(values @ values / (trace + extra))
    return TermTest(pooled.term, round(trace**2 / squared_size(whole), 9), df2, f, is_wald=False)


def _of_adjustments(
    experiment: Experiment, responses: Responses, sigma: float
) -> Iterator[TermTest]:
    """Yield the test of each term of blocks and each covariate, by leaving it out of the fit."""

    def squares(each: Experiment) -> float:
        residuals = each.layout.whitened(each.means.fit(responses.values)[1]) / sigma
        return math.fsum(residuals**2)

    layout = experiment.layout
    for name in (*(term.name for term in layout.terms), *layout.covariates):
        smaller = dataclasses.replace(
            layout,
            terms=tuple(term for term in layout.terms if term.name != name),
            covariates={key: values for key, values in layout.covariates.items() if key != name},
        )
        without = Experiment(experiment.design, smaller)
        if df := experiment.means.rank - without.means.rank:
            yield TermTest(
                name, df, experiment.df, max(squares(without) - squares(experiment), 0) / df
            )
