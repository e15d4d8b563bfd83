"""Cell means adjusted for blocks and covariates, by least squares.

The term with the most blocks is absorbed, by taking deviations from its means. The cells and any
other blocks are then fitted from their counts, and the covariates from what is left of them
(Frisch, Waugh and Lovell). So no dense matrix of runs by blocks is formed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .. import _core
from .._checks import Array, Indices
from .._design.layout import Layout, Term, group_means
from .._runtime import remembered
from .experiment import MOST_AT_ONCE

MOST_OTHER_BLOCKS = 2000  # outside the largest term; they share a dense matrix with the cells
_MANY_EFFECTS = 500  # from which Cholesky's speed repays the import of SciPy's pivoted version
_CONFOUNDED = 1e-10  # a share of information that is only rounding: one run in a million has 1e-6
_COLLINEAR = 1e-9  # the same for what is left of a covariate, as a share of its length


class _Slopes(NamedTuple):
    """The covariates' part of the fit, after the cells and blocks have been taken out of them."""

    basis: Array  # [run, slope]: orthonormal, for what the cells and blocks leave of the covariates
    means: Array  # [cell, slope]: how far a unit along each moves the means


class AdjustedMeans:
    """The `Means` of least squares with blocks, covariates or pooled effects."""

    def __init__(self, layout: Layout) -> None:
        """Fit the cells and blocks first, and then whatever they leave of the covariates."""
        # The groups whose plain means can be taken out first. With pooling, only all the runs can.
        self._cells = np.zeros_like(layout.cells) if layout.pooled else layout.filled_codes
        self._count = 1 if layout.pooled else len(layout.filled)
        self._weights = layout.weights
        self._root_weights = layout.whitened(np.ones(len(self._cells)))
        self._blocks = blocks = _CellsAndBlocks(layout)
        self.root = blocks.root
        self.unknown = blocks.unknown
        self.rank = blocks.rank
        self._slopes = None
        covariates = [values for values in layout.covariates.values() if values is not None]
        if not covariates:
            return
        fits = [blocks.fit(_standardised(values, layout.weights)) for values in covariates]
        cell_means = np.column_stack([means for means, _ in fits])
        residuals = np.column_stack([layout.whitened(left) for _, left in fits])
        basis, lengths, directions = np.linalg.svd(residuals, full_matrices=False)
        # A combination of covariates that the cells and blocks explain fully has no slope of its
        # own.
        has_slope = lengths > _COLLINEAR * np.sqrt(layout.totals.sum())
        offsets = cell_means @ directions.T
        self._slopes = _Slopes(basis[:, has_slope], offsets[:, has_slope] / lengths[has_slope])
        self.root = np.hstack([self.root, self._slopes.means])
        self.unknown = np.hstack([self.unknown, offsets[:, ~has_slope]])
        self.rank += int(has_slope.sum())

    def fit(self, y: Array) -> tuple[Array, Array]:
        """Return the adjusted mean of each cell, and the residual of each run."""
        # These means are in the model, so they come out first, and a large offset with them.
        plain, deviations = group_means(y, self._cells, self._count, self._weights)
        change, residuals = self._blocks.fit(deviations)
        if self._slopes is None:
            return plain + change, residuals
        slopes = (residuals * self._root_weights) @ self._slopes.basis
        explained = self._slopes.basis @ slopes / self._root_weights
        return plain + change - self._slopes.means @ slopes, residuals - explained

    def leverages(self) -> Array:
        """Return the weight that each run has in its own fitted value."""
        count = len(self._cells)
        parts = np.array_split(np.arange(count), 1 + count * self.root.shape[1] // MOST_AT_ONCE)
        dense = np.concatenate([(self.frame(runs) ** 2).sum(axis=1) for runs in parts])
        return np.asarray(dense + self.absorbed()[1] ** 2)

    def absorbed(self) -> tuple[Indices, Array]:
        blocks = self._blocks
        return blocks.absorbed, self._root_weights / np.sqrt(blocks.sizes[blocks.absorbed])

    def frame(self, runs: Indices) -> Array:
        blocks = self._blocks
        within = blocks.design[runs] @ blocks.basis
        within -= blocks.means_of_basis.take(blocks.absorbed[runs], axis=0)
        within *= self._root_weights[runs, None]
        return np.hstack([within, self._slopes.basis[runs]]) if self._slopes else within

    def weights_on(self, runs: Indices) -> Array:
        sizes = self._blocks.sizes
        common = self._root_weights[runs] / sizes[self._blocks.absorbed[runs]]
        within, slopes = np.hsplit(self.frame(runs), [self._blocks.basis.shape[1]])
        sources = np.column_stack([within, common / math.sqrt((1 / sizes).sum()), -slopes])
        return np.asarray(sources @ self.root.T)

    def absorbed_basis(self) -> sparse.csr_array:
        """Return an orthonormal basis of the absorbed blocks, as [run, block]."""
        return indicators(*self.absorbed())

    def projections(self, columns: sparse.csr_array) -> tuple[Array, Array]:
        """Return the inner products of some columns, given as [run, column], with the model.

        The first result is [column, vector], for an orthonormal basis of the model less the
        absorbed blocks. The second is [column, cell], for the weights that each adjusted mean puts
        on the runs. If the runs have weights, each is first scaled to have the same variance.
        """
        blocks = self._blocks
        absorbed = self.absorbed_basis()
        by_block = columns.T @ absorbed
        design = blocks.design
        if self._weights is not None:
            design = diagonal_matrix(self._root_weights) @ design
        within = columns.T @ design @ blocks.basis - by_block @ (absorbed.T @ design @ blocks.basis)
        slopes = columns.T @ self._slopes.basis if self._slopes else within[:, :0]
        common = by_block @ blocks.sizes**-0.5 / math.sqrt((1 / blocks.sizes).sum())
        sources = np.column_stack([within, common, -slopes])  # in the order of `root`
        return np.hstack([within, slopes]), sources @ self.root.T


def _standardised(values: Array, weights: Array | None) -> Array:
    """Return the values less their weighted mean, and scaled to a mean square of 1."""
    centred = group_means(values, np.zeros(len(values), np.intp), 1, weights)[1]
    return centred * (math.sqrt(len(values)) / _core.norm(centred))


class _CellsAndBlocks:
    """Least squares for cells and blocks, with the term that has the most blocks absorbed."""

    def __init__(self, layout: Layout) -> None:
        """Solve the normal equations of the cells and the blocks, once for all responses."""
        codes = layout.cells if layout.pooled else layout.filled_codes
        weights = layout.weights
        cells = len(layout.modelled)
        count = len(codes)
        terms = sorted(layout.finest_terms(), key=lambda term: term.count)
        self.absorbed = terms.pop().codes if terms else np.zeros(count, np.intp)
        self._run_weights = weights
        self.sizes = np.bincount(self.absorbed, weights)
        if (others := sum(term.count for term in terms)) > MOST_OTHER_BLOCKS:
            raise ValueError(
                f"outside the term with the most blocks there may be {MOST_OTHER_BLOCKS:,}, not "
                f"{others:,}: leave a term out, or join two as A:B"
            )
        of_cells = indicators(codes)
        of_cells.resize((count, cells))
        columns = [of_cells, *(indicators(term.codes) for term in terms)]
        self.design = sparse.hstack(columns, format="csr")
        self._weighted = self.design if weights is None else diagonal_matrix(weights) @ self.design
        in_blocks = indicators(self.absorbed).T @ self._weighted
        shares = diagonal_matrix(1 / self.sizes) @ in_blocks
        counts = (self.design.T @ self._weighted).toarray()
        information = counts - (in_blocks.T @ shares).toarray()
        self.basis, lost = _directions(information, np.diag(counts), layout)
        self._shares = shares
        self._cache: dict[Any, Any] = {}
        self.rank = len(self.sizes) + self.basis.shape[1]

        # A mean is its cell's effect and each term's average effect. The absorbed blocks' effects
        # are their own means, less their share of the other effects.
        averages = [np.full((cells, term.count), 1 / term.count) for term in terms]
        self._weights = np.hstack([np.eye(cells), *averages]) - np.asarray(shares.mean(axis=0))
        common = np.sqrt((1 / self.sizes).sum()) / len(self.sizes)
        self.root = np.column_stack([self._weights @ self.basis, np.full(cells, common)])
        self.unknown = self._weights @ (lost / np.abs(lost).max(axis=0))

    @property
    @remembered
    def means_of_basis(self) -> Array:
        """Each absorbed block's mean of each vector of the basis."""
        return np.asarray(self._shares @ self.basis)

    def fit(self, y: Array) -> tuple[Array, Array]:
        """Return the adjusted mean of each cell, and the residual of each run."""
        block_means, residuals = self._within(y)
        effects = np.zeros(self.design.shape[1])
        for _ in range(2):  # the second pass recovers what the normal equations lose to rounding
            step = self.basis @ (self._weighted.T @ residuals @ self.basis)
            effects = effects + step
            residuals = residuals - self._within(self.design @ step)[1]
        return self._weights @ effects + block_means.mean(), residuals

    def _within(self, y: Array) -> tuple[Array, Array]:
        """Return each absorbed block's mean, and each run's deviation from that."""
        return group_means(y, self.absorbed, len(self.sizes), self._run_weights)


def _directions(information: Array, counts: Array, layout: Layout) -> tuple[Array, Array]:
    """Return independent directions of the model that have unit information, and those with none.

    They are columns, in terms of the effects of the cells and the blocks. `counts` has the runs
    behind each of those effects.
    """
    if not layout.pooled:
        scale = counts[:, None] ** -0.5
        known, lost = _known_and_lost(information * scale * scale.T)
        return known * scale, lost * scale
    from scipy import linalg

    cells = len(layout.counts)
    kept = layout.basis_of_kept_effects() / math.sqrt(counts[:cells].mean())
    columns = linalg.block_diag(kept, np.diag(counts[cells:] ** -0.5))
    known, lost = _known_and_lost(columns.T @ information @ columns)
    return columns @ known, columns @ lost


def _known_and_lost(shares: Array) -> tuple[Array, Array]:
    """Return a root of that matrix's pseudo-inverse, and an orthonormal basis of its null space."""
    if len(shares) < _MANY_EFFECTS or shares.max() <= _CONFOUNDED:
        values, vectors = np.linalg.eigh(shares)
        is_known = values > _CONFOUNDED
        return vectors[:, is_known] / np.sqrt(values[is_known]), vectors[:, ~is_known]
    from scipy.linalg import lapack

    factor, order, rank, _ = lapack.dpstrf(shares, tol=_CONFOUNDED)
    inverse = np.triu(lapack.dtrtri(factor[:rank, :rank])[0])
    lost = np.linalg.qr(np.vstack([-inverse @ factor[:rank, rank:], np.eye(len(shares) - rank)]))[0]
    known = np.pad(inverse, ((0, len(shares) - rank), (0, 0)))
    places = np.argsort(order)
    return (known - lost @ (lost.T @ known))[places], lost[places]


def diagonal_matrix(values: NDArray[Any]) -> sparse.csr_array:
    count = len(values)
    return sparse.csr_array((values, np.arange(count), np.arange(count + 1)))


def indicators(codes: Indices, values: Array | None = None) -> sparse.csr_array:
    """Return the matrix [run, group] that has a 1, or the run's item of `values`, for its group."""
    entries = np.ones(len(codes)) if values is None else values
    return sparse.csr_array((entries, codes, np.arange(len(codes) + 1)))


def indicators_of(terms: Sequence[Term]) -> sparse.csr_array:
    """Return the indicator matrices of those terms, side by side."""
    return sparse.hstack([indicators(term.codes) for term in terms], format="csr")


def connected(marks: sparse.csr_array) -> Indices:
    """Return a number for each column's connected group.

    A row connects the columns that it marks.
    """
    from scipy.sparse import csgraph

    links = sparse.csr_array(marks.T @ marks)
    # Older SciPy takes only 32-bit indices here, and its arrays do not narrow them.
    links.indices = links.indices.astype(np.int32)
    links.indptr = links.indptr.astype(np.int32)
    return np.asarray(csgraph.connected_components(links, directed=False)[1])
