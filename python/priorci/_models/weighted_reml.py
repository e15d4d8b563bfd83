"""REML with a variance for each level, beside blocks, covariates and random terms.

Each random unit is fitted as a fixed effect, with one extra row which says that the effect is 0, to
within its term's variance (Henderson's mixed-model equations). Every component then belongs to a
set of rows of one weighted regression. Let Q be an orthonormal basis of its weighted design, and Qₖ
be the rows of component k. The projection M = I − QQᵀ gives all that the method needs:

    tr(P Gₖ) = tr(Mₖₖ)        tr(P Gₖ P Gₗ) = ‖Mₖₗ‖²

Q has two parts. The *sparse* part is for the units, and for the blocks if they are many. Its Gram
matrix is block diagonal. The *dense* part is for the few other columns. So the cost grows in
proportion to the rows.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._checks import Array
from .._design.layout import Layout, Term
from . import reml
from .adjusting import AdjustedMeans, connected, diagonal_matrix
from .block_diagonal import block_product, dense_blocks
from .kenward_roger import Precision, quadratic_forms
from .level_variances import Variation
from .random_terms import RandomTerms

LEVEL_FLOOR = 1e-6  # The least variance of a level, over the residual variance of least squares.
RANDOM_FLOOR = 1e-9  # This stands for 0 in a random term, whose extra rows need a finite weight.
_MOST_SHRINKING = 0.1  # A level's variance falls to no less than this share in one step.


class AugmentedRegression:
    """The weighted regression's design, which does not depend on the variances."""

    def __init__(self, layout: Layout, means: AdjustedMeans, term: Term) -> None:
        """Lay out the runs and the units' extra rows, or refuse random terms with no variance."""
        self._term = term
        self._random = RandomTerms(layout, means) if layout.random else None
        runs = len(layout.cells)
        dense, weights = means.projections(diagonal_matrix(np.ones(runs)))
        columns = means.absorbed_basis()
        components = term.codes
        if self._random:
            marks = self._random.marks
            units = marks.shape[1]
            of_units = sparse.vstack([marks, diagonal_matrix(np.ones(units))], format="csr")
            if self._random.absorbs_blocks:
                below = sparse.csr_array((units, columns.shape[1]))
                columns = sparse.hstack([sparse.vstack([columns, below]), of_units], format="csr")
            else:
                dense = np.hstack([dense, columns.toarray()])
                columns = of_units
            dense = np.pad(dense, ((0, units), (0, 0)))
            weights = np.vstack([weights, -(marks.T @ weights)])
            components = np.concatenate([components, term.count + self._random.term_of])

        groups = connected(columns)
        sizes = np.bincount(groups)[groups]
        order = np.lexsort((groups, sizes))
        self.sparse = sparse.csr_array(columns[:, order])
        self.dense = dense
        self.unbiased_weights = weights  # Of each cell's mean on the rows, as [row, cell].
        self.components = components  # Each row's.
        self.levels = term.count
        self.rows = [np.flatnonzero(components == k) for k in range(components.max() + 1)]
        # Each component's df within the rows of a table of summaries.
        self.dfs_within = np.zeros(len(self.rows))
        if layout.weights is not None:
            self.dfs_within[: term.count] = np.bincount(term.codes, layout.weights - 1)
        self.sparse_rows = [self.sparse[rows] for rows in self.rows]
        grams = [dense_blocks(part.T @ part, sizes[order]) for part in self.sparse_rows]
        # For each size of block, an array [component, group, row, column].
        self.grams = [np.array(of_size) for of_size in zip(*grams, strict=True)]
        self.floors = np.where(np.arange(len(self.rows)) < term.count, LEVEL_FLOOR, RANDOM_FLOOR)

    def precision(self, variances: Array) -> Precision:
        return _Projection(self, variances).precision()

    def weighted(self, variances: Array, variation: Variation) -> tuple[Array, float]:
        fit = _Fit(self, variances, variation)
        return fit.response @ fit.projection.weights_of_means(), float(fit.squares.sum())

    def estimated(self, variation: Variation) -> Array:
        """Return the REML estimates of the components, from one variance for all the levels."""
        start = self._start(variation.residuals)
        variances, step = reml.search(lambda at: _Fit(self, at, variation), start)
        if step is None:
            return variances
        level = self._term.labels[int(np.abs(step[: self.levels]).argmax())]
        raise ValueError(
            f"the variances of the levels of {self._term.name!r} did not converge, least of all "
            f"that of {level!r}: give `variance_by` a term with more runs in each "
            "level"
        )

    def _start(self, residuals: Array) -> Array:
        """Return the components that REML gives if all the levels have one variance."""
        if self._random is None:
            return np.ones(self.levels)
        ratios = reml.estimated_ratios(self._random, residuals)
        variance = reml.Fit(self._random, ratios, residuals).sigma ** 2
        return np.maximum(variance * np.append(np.ones(self.levels), ratios), self.floors)


class _Projection:
    """The orthonormal basis Q of the weighted design, at one set of variances.

    Its sparse part is never formed. It is the weighted sparse columns times L⁻ᵀ, where L is the
    Cholesky factor of their Gram matrix.
    """

    def __init__(self, design: AugmentedRegression, variances: Array) -> None:
        """Factor the sparse columns' Gram matrix, and orthogonalise the dense columns."""
        self.design = design
        self.variances = variances
        self.sds = np.sqrt(variances)[design.components, None]  # Of each row.
        factors = [np.linalg.cholesky(np.tensordot(1 / variances, g, 1)) for g in design.grams]
        self._inverses = [np.asarray(np.linalg.inv(factor), float) for factor in factors]
        self._transposes = [inverse.swapaxes(1, 2) for inverse in self._inverses]
        left = design.dense / self.sds
        for _ in range(2):  # The second pass recovers what the first loses to rounding.
            left = left - self._on_sparse_part(left)
        self._dense, triangle = np.linalg.qr(left)
        pivots = [np.diag(triangle), *(np.einsum("gii->gi", factor) for factor in factors)]
        # This is log |V| + log |XᵀV⁻¹X|, up to a constant.
        self.log_determinant = 2 * sum(np.log(np.abs(part)).sum() for part in [self.sds, *pivots])

    def _on_sparse_part(self, columns: Array) -> Array:
        """Return the projection of those columns, given as [row, column], on Q's sparse part."""
        marks = self.design.sparse
        coordinates = block_product(self._inverses, marks.T @ (columns / self.sds))
        return np.asarray(marks @ block_product(self._transposes, coordinates) / self.sds)

    def projected(self, columns: Array) -> Array:
        """Return QQᵀ times those columns."""
        return np.asarray(self._on_sparse_part(columns) + self._dense @ (self._dense.T @ columns))

    def _sparse_coordinates(self, columns: Array) -> Array:
        """Return Qₖᵀ times the columns' rows of component k, for Q's sparse part.

        The result is [component, vector, column].
        """
        design = self.design
        scaled = columns / self.sds
        parts = zip(design.sparse_rows, design.rows, strict=True)
        return np.array([block_product(self._inverses, z.T @ scaled[rows]) for z, rows in parts])

    def _dense_coordinates(self, columns: Array) -> Array:
        """Return the same for Q's dense part."""
        return np.array([self._dense[rows].T @ columns[rows] for rows in self.design.rows])

    def coordinates(self, columns: Array) -> Array:
        """Return the same for the whole of Q."""
        return np.hstack([self._sparse_coordinates(columns), self._dense_coordinates(columns)])

    def traces(self) -> tuple[Array, Array]:
        """Return tr(Mₖₖ) for each component, and ‖Mₖₗ‖² for each pair of them."""
        design = self.design
        variances = self.variances[:, None, None, None]
        # These are the parts of QₖᵀQₖ: sparse by sparse, sparse by dense, and dense by dense.
        factors = zip(self._inverses, design.grams, self._transposes, strict=True)
        inner = [first @ (grams / variances) @ last for first, grams, last in factors]
        mixed = self._sparse_coordinates(self._dense)
        outer = self._dense_coordinates(self._dense)
        leverages = np.einsum("kii->k", outer) + sum(np.einsum("kgii->k", part) for part in inner)
        squares = sum(map(_inner_products, [*inner, outer]), 2 * _inner_products(mixed))
        counts = np.array([len(rows) for rows in design.rows]) + design.dfs_within
        squares += np.diag(counts - 2 * leverages)
        for k in range(design.levels, len(counts)):
            squares[k, k] = self._squares_of_random_term(k, outer[k])
        return counts - leverages, squares

    def _squares_of_random_term(self, k: int, dense_gram: Array) -> float:
        """Return ‖Mₖₖ‖² for a random term, entry by entry.

        As the term's variance nears 0 so does Mₖₖ, and the general formula would be all rounding.
        """
        design = self.design
        blocks = []  # The sparse part leaves I − (LLᵀ)⁻¹/θₖ, on this term's units.
        for transpose, inverse, grams in zip(
            self._transposes, self._inverses, design.grams, strict=True
        ):
            marks = grams[k]
            blocks.append(marks - marks @ transpose @ inverse @ marks / self.variances[k])
        dense = design.sparse_rows[k].T @ self._dense[design.rows[k]]
        cross = (dense * block_product(blocks, dense)).sum()
        return float(sum((block**2).sum() for block in blocks) - 2 * cross + (dense_gram**2).sum())

    def weights_of_means(self) -> Array:
        """Return the weights of the generalised least-squares means on the standardised rows."""
        return self.projected(self.sds * self.design.unbiased_weights)

    def precision(self) -> Precision:
        """Return what Kenward and Roger's method needs to know at these variances."""
        weights = self.weights_of_means()

        def slopes() -> Iterator[Array]:
            return (weights[rows].T @ weights[rows] for rows in self.design.rows)

        def correction(w: Array) -> Array:
            """Return 2 Σ Wₖₗ RₖᵀMₖₗRₗ, where Rₖ has the weights on the rows of component k."""
            coordinates = self.coordinates(weights)
            fitted = np.tensordot(coordinates, np.tensordot(w, coordinates, 1), ([0, 1], [0, 1]))
            whole = sum(w[k, k] * slope for k, slope in enumerate(slopes()))
            return np.asarray(2 * (whole - fitted))

        return Precision(
            covariance=weights.T @ weights,
            information=self.traces()[1] / 2,
            slopes_of=lambda rows: np.array([quadratic_forms(rows, slope) for slope in slopes()]),
            correction=correction,
            levels=self.design.levels,
        )


class _Fit:
    """The weighted regression at one set of variances, fitted to the residuals of least squares."""

    def __init__(self, design: AugmentedRegression, variances: Array, variation: Variation) -> None:
        self.projection = projection = _Projection(design, variances)
        extra_rows = len(design.components) - len(variation.residuals)
        self.response = np.pad(variation.residuals, (0, extra_rows)) / projection.sds[:, 0]
        self.left = self.response - projection.projected(self.response[:, None])[:, 0]
        # This is each component's sum of squares, over its variance.
        self.squares = np.bincount(design.components, self.left**2).astype(float)
        self.squares[: design.levels] += variation.squares_within / variances[: design.levels]
        self.deviance = (
            projection.log_determinant + design.dfs_within @ np.log(variances) + self.squares.sum()
        )

    def after(self, step: Array) -> Array:
        return np.maximum(self.projection.variances * (1 + step), self.projection.design.floors)

    def step(self) -> tuple[Array, float]:
        """Return a step, as a share of each variance, and the fall in deviance that it predicts.

        The step is Fisher's when far from the optimum, and Newton's when near.
        """
        design = self.projection.design
        room = 1 - design.floors / self.projection.variances
        room[: design.levels] = room[: design.levels].clip(max=1 - _MOST_SHRINKING)
        traces, information = self.projection.traces()
        squares = self.squares
        gradient = traces - squares
        step = reml.bounded_step(information, gradient, room)
        if -gradient @ step < reml.NEAR:
            forms = np.diag(squares) - _inner_products(
                self.projection.coordinates(self.left[:, None])
            )
            with contextlib.suppress(np.linalg.LinAlgError):
                step = reml.bounded_step(2 * forms - information, gradient, room)
        return step, float(-gradient @ step)


def _inner_products(stack: Array) -> Array:
    """Return the sum of the products of the entries, for each pair of arrays on the first axis."""
    flat = stack.reshape(len(stack), -1)
    return np.asarray(flat @ flat.T)
