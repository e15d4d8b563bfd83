"""Logistic and Poisson regression on cells, blocks and covariates. The core does the fitting."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from .. import _core
from .._checks import Array, Indices
from .._design.layout import Layout, Term, combined
from .._design.links import Link
from .adjusting import indicators
from .basis import spectral_root
from .count_fits import CountFit, sizes_of
from .likelihoods import GlmLikelihood

_GLANCE = 1000  # So many values show whether a covariate has few enough to merge runs by.
_LEAST_WEIGHT = 1e-10  # of a row whose block has no events, and so no finite smoothed fit
_ALIASED = 1e-10  # A column that keeps a smaller share of its information repeats the others.


class Regression:
    """A `CountDesign` with a row for all the runs that are alike, and its largest term absorbed."""

    def __init__(self, layout: Layout, link: Link) -> None:
        """Merge the runs, sort them by the absorbed term, and lay out the other columns."""
        self._link = link
        terms = layout.finest_terms()
        cells = Term("", layout.filled_codes, len(layout.filled))
        constant = Term("", 0 * layout.cells, 1)
        absorbed = max([constant if layout.pooled else cells, *terms], key=lambda term: term.count)
        covariates = [values for values in layout.covariates.values() if values is not None]
        self._rows, runs = _rows_of(
            [absorbed.codes, cells.codes, *(term.codes for term in terms)], covariates
        )
        self._sizes = np.bincount(self._rows, sizes_of(layout)).astype(float)
        self._cells = cells.codes[runs]

        count = len(layout.modelled)
        columns, means = [sparse.csr_array((len(runs), 0))], [np.zeros((count, 0))]
        if layout.pooled:
            means.append(layout.basis_of_kept_effects())
            columns.append(sparse.csr_array(means[-1][layout.cells[runs]]))
        for term in ([] if layout.pooled else [cells]) + terms:
            if term is not absorbed:
                columns.append(indicators(term.codes[runs]))
                means.append(
                    np.eye(count) if term is cells else np.full((count, term.count), 1 / term.count)
                )
        if covariates:  # A mean is at the covariates' own means.
            values = np.column_stack([each[runs] for each in covariates])
            values -= np.average(values, axis=0, weights=self._sizes)
            columns.append(_as_sparse(values / np.abs(values).max(axis=0)))
            means.append(np.zeros((count, len(covariates))))
        others = sparse.hstack(columns, format="csr")
        kept = _independent(others, absorbed.codes[runs])
        others = others if len(kept) == others.shape[1] else others[:, kept]
        others.sort_indices()
        of_groups = (
            np.eye(count)
            if absorbed is cells
            else np.full((count, absorbed.count), 1 / absorbed.count)
        )
        self._means = np.hstack([of_groups, np.hstack(means)[:, kept]])
        starts = np.searchsorted(absorbed.codes[runs], np.arange(absorbed.count + 1))
        self._design = starts, others.indptr, others.indices, others.data, len(kept)

    def root_at(self, means: Array) -> Array:
        return self._root(self._sizes / self._link.variance(means[self._cells]))

    def _root(self, row_weights: Array) -> Array:
        return spectral_root(
            self._means @ _core.solve_regression(self._design, row_weights, self._means).T
        )

    def fit(self, events: Array) -> CountFit:
        """Return the smoothed fit, and the maximum-likelihood one, which starts from it."""
        link, design, sizes = self._link, self._design, self._sizes
        events = np.bincount(self._rows, events).astype(float)
        more = link.smoothed(events, sizes, sizes / np.bincount(self._cells, sizes)[self._cells])
        start = np.zeros(self._means.shape[1])
        start[: len(design[0]) - 1] = link.of(more[0].sum() / more[1].sum())
        smoothed, predictor, *_ = _core.fit_regression((design, link.is_binomial, *more), start)
        fitted, means, _, has_drifted = _core.fit_regression(
            (design, link.is_binomial, events, sizes), smoothed
        )
        means, smoothed_means = link.inverse(means), link.inverse(predictor)
        means = np.where(has_drifted, means.round() if link.is_binomial else 0, means)
        likelihood = GlmLikelihood(
            link.is_binomial, *design[:4], events, sizes, self._means, fitted, smoothed, 1.0
        )
        root = self._root(np.maximum(sizes * link.outcome_variance(smoothed_means), _LEAST_WEIGHT))
        return CountFit(
            self._means @ smoothed, root, means[self._rows], smoothed_means[self._rows], likelihood
        )


def _rows_of(keys: list[Indices], covariates: list[Array]) -> tuple[Indices, Indices]:
    """Return each run's row, in the order of the first key, and one run of each row."""
    if any(2 * len(np.unique(values[:_GLANCE])) > _GLANCE for values in covariates):
        runs = np.argsort(keys[0].astype(np.min_scalar_type(keys[0].max())), kind="stable")
        rows = np.empty_like(runs)
        rows[runs] = np.arange(len(runs))
        return rows, runs
    rows, count = combined(
        [*keys, *(np.unique(values, return_inverse=True)[1] for values in covariates)]
    )
    runs = np.empty(count, np.intp)
    runs[rows] = np.arange(len(rows))
    return rows, runs


def _as_sparse(values: Array) -> sparse.csr_array:
    """Return the matrix as a sparse one, without the cost of looking for zeros if it has none."""
    if not values.all():
        return sparse.csr_array(values)
    rows, width = values.shape
    return sparse.csr_array(
        (values.ravel(), np.tile(np.arange(width), rows), width * np.arange(rows + 1))
    )


def _independent(columns: sparse.csr_array, groups: Indices) -> Indices:
    """Return the positions of some columns that span them all, once the groups are absorbed."""
    if not columns.shape[1]:
        return np.arange(0)
    totals = indicators(groups, 1 / np.sqrt(np.bincount(groups).astype(float))[groups]).T @ columns
    whole = (columns.T @ columns).toarray()
    scale = np.diag(whole).clip(1e-300) ** -0.5
    information = (whole - (totals.T @ totals).toarray()) * scale * scale[:, None]
    if information.max() < _ALIASED:
        return np.arange(0)
    _, order, rank, _ = linalg.lapack.dpstrf(information, tol=_ALIASED)
    return np.asarray(np.sort(order[:rank] - 1))
