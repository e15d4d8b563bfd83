"""Cell means adjusted for blocks and covariates, by least squares.

The term with the most blocks is absorbed, by taking deviations from its means. The cells and any
other blocks are then fitted from their counts, and the covariates from what is left of them
(Frisch, Waugh and Lovell). So no dense matrix of runs by blocks is formed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .. import _core
from .._checks import Array
from .._input.experiment import Runs
from .._input.table import Indices

MOST_OTHER_BLOCKS = 2000  # outside the largest term; they share a dense matrix with the cells
_CONFOUNDED = 1e-10  # a share of information that is only rounding: one run in a million has 1e-6
_COLLINEAR = 1e-9  # the same for what is left of a covariate, as a share of its length
_VISIBLE = 1e-7  # a contrast's weight on what cannot be estimated that is more than rounding


@dataclass(frozen=True)
class Adjusted:
    means: Array
    errors: Array  # [cell, source], over σ
    unknown: Array  # [cell, direction]: the means may move along these and fit as well
    residuals: Array
    df: int

    def cannot_estimate(self, contrasts: Array) -> bool:
        return bool((np.abs(contrasts @ self.unknown) > _VISIBLE).any())


def adjusted_means(runs: Runs) -> Adjusted:
    layout = _Layout(runs)
    # Cells are in the model, so their plain means come out first, and a large offset with them.
    plain, deviations = _core.group_means(runs.values, runs.cells.codes, len(runs.groups))
    change, residuals = layout.fit(deviations)
    means, errors, unknown, rank = plain + change, layout.errors, layout.unknown, layout.rank
    if runs.covariates:
        fitted = [layout.fit(_standardised(own)) for own in runs.covariates.values()]
        offsets, left = (np.column_stack(own) for own in zip(*fitted, strict=True))
        basis, lengths, directions = np.linalg.svd(left, full_matrices=False)
        is_free = lengths > _COLLINEAR * np.sqrt(len(left))
        basis, offsets = basis[:, is_free], offsets @ directions.T
        per_error = offsets[:, is_free] / lengths[is_free]
        slopes = residuals @ basis
        means, residuals = means - per_error @ slopes, residuals - basis @ slopes
        errors, unknown = np.hstack([errors, per_error]), np.hstack([unknown, offsets[:, ~is_free]])
        rank += int(is_free.sum())
    return Adjusted(means, errors, unknown, residuals, len(residuals) - rank)


def _standardised(values: Array) -> Array:
    centred = _core.group_means(values, np.zeros(len(values), np.intp), 1)[1]
    return centred * (math.sqrt(len(values)) / _core.norm(centred))


class _Layout:
    """The cells and the blocks."""

    def __init__(self, runs: Runs) -> None:
        cells, count = len(runs.groups), len(runs.values)
        terms = sorted(runs.terms, key=lambda term: term.count)
        self._absorbed = terms.pop().codes if terms else np.zeros(count, np.intp)
        self._sizes = np.bincount(self._absorbed)
        if (others := sum(term.count for term in terms)) > MOST_OTHER_BLOCKS:
            raise ValueError(
                f"outside the term with the most blocks there may be {MOST_OTHER_BLOCKS:,}, not "
                f"{others:,}: leave out a term that another's blocks lie within"
            )
        columns = [_indicators(runs.cells.codes), *(_indicators(own.codes) for own in terms)]
        self._design = sparse.hstack(columns, format="csr")
        in_blocks = _indicators(self._absorbed).T @ self._design
        shares = sparse.diags(1 / self._sizes) @ in_blocks
        counts = (self._design.T @ self._design).toarray()
        scale = np.diag(counts) ** -0.5
        information = counts - (in_blocks.T @ shares).toarray()
        values, vectors = np.linalg.eigh(information * scale * scale[:, None])
        is_known, vectors = values > _CONFOUNDED, vectors * scale[:, None]
        self._root = vectors[:, is_known] / np.sqrt(values[is_known])
        self.rank = len(self._sizes) + int(is_known.sum())

        # A mean is its cell's effect and each term's average effect. The absorbed blocks' effects
        # are their own means, less their share of the other effects.
        averages = [np.full((cells, term.count), 1 / term.count) for term in terms]
        self._weights = np.hstack([np.eye(cells), *averages]) - np.asarray(shares.mean(axis=0))
        common = np.sqrt((1 / self._sizes).sum()) / len(self._sizes)
        self.errors = np.column_stack([self._weights @ self._root, np.full(cells, common)])
        lost = vectors[:, ~is_known]
        self.unknown = self._weights @ (lost / np.abs(lost).max(axis=0))

    def fit(self, y: Array) -> tuple[Array, Array]:
        """The adjusted means, and the residuals."""
        block_means, residuals = self._within(y)
        effects = np.zeros(self._design.shape[1])
        for _ in range(2):  # the second pass recovers what the normal equations lose to rounding
            step = self._root @ (self._design.T @ residuals @ self._root)
            effects, residuals = effects + step, residuals - self._within(self._design @ step)[1]
        return self._weights @ effects + block_means.mean(), residuals

    def _within(self, y: Array) -> tuple[Array, Array]:
        return _core.group_means(y, self._absorbed, len(self._sizes))


def _indicators(codes: Indices) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
