"""An experiment's independent units, their strata, and each unit's part of the whitened model.

The symbols are those of docs/method/unequal_variances.md. Units of one size are kept together as
arrays [unit, run, ...]. A unit's M_gg is the identity less a matrix of low rank, and is never
formed whole unless it is small.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .._design.layout import Layout, Term, combined
from .experiment import MOST_AT_ONCE, Experiment, Means

_LARGEST_BLOCK_UNIT = 6  # runs. In such small blocks, single residuals are far from independent.
NO_RANK = 1e-9  # A smaller eigenvalue of M_gg is 0.


class Alike(NamedTuple):
    """Some units of one size, which are all in one stratum."""

    stratum: int
    runs: Indices  # [unit, run]
    weights: Array  # of some contrasts of the cells, from H_g, as [unit, run, contrast]
    vectors: Array  # [unit, run, vector]: orthonormal or 0, and M_gg is the identity off them
    left: Array  # [unit, vector]: M_gg's eigenvalue along each


def unit_term(layout: Layout, may_be_blocks: bool) -> Term | None:
    """Return the term whose groups are the units, or None if those are single runs."""
    for term in sorted(layout.random, key=lambda term: term.count)[:1]:
        if all(other.fixes(term.codes) for other in layout.random):
            return term
        from .adjusting import connected, indicators_of

        groups = connected(indicators_of(layout.random))
        return Term("", *combined([groups[layout.random[0].codes]]))
    if not (layout.terms and may_be_blocks):
        return None
    finest = max(layout.terms, key=lambda term: term.count)
    is_small = np.bincount(finest.codes, layout.weights).max() <= _LARGEST_BLOCK_UNIT
    return finest if is_small else None


def strata_of(layout: Layout, term: Term | None) -> tuple[Indices, int]:
    """Return each run's stratum, and their number."""
    if term is None:
        return layout.filled_codes, len(layout.filled)
    codes = map(layout.level_codes, range(len(layout.factors)))
    return combined([np.zeros_like(layout.cells), *filter(term.fixes, codes)])


def single_runs(means: Means, strata: Indices, left: Array, rows: Array) -> Iterator[Alike]:
    """Yield the runs as units, with those contrasts' weights. `left` is 1 less each leverage."""
    order = np.argsort(strata.astype(np.int16), kind="stable")
    for part in np.array_split(order, 1 + len(order) * max(rows.shape) // MOST_AT_ONCE):
        cuts = np.flatnonzero(np.diff(strata[part])) + 1
        weights = np.split(means.weights_on(part) @ rows.T, cuts)
        for runs, own in zip(np.split(part, cuts), weights, strict=True):
            ones = np.ones((len(runs), 1, 1))
            yield Alike(int(strata[runs[0]]), runs[:, None], own[:, None], ones, left[runs, None])


class Whitened:
    """The model of an experiment whose units have several runs, once each unit is whitened."""

    def __init__(self, experiment: Experiment, means: Means, term: Term, sds: list[float]) -> None:
        """Take the standard deviation of each random term over σ, or none for least squares."""
        layout = experiment.layout
        self._groups = _by_size(layout, term)
        everything = np.arange(len(layout.cells))
        self._frame, self._weights = means.frame(everything), means.weights_on(everything)
        self._blocks, self._entries = means.absorbed()
        self._shrinking: Any = None  # a sparse S, where the inverse root of V is I − SSᵀ
        if not any(sds):
            return
        self._shrinking = _shrinking(layout, self._groups, sds)
        if not term.fixes(self._blocks):  # Whitening would mix the blocks, so none is absorbed.
            marks_of_blocks = local_columns(self._blocks[None], self._entries[None])[0]
            self._frame = np.hstack([self._frame, marks_of_blocks])
            self._entries = 0 * self._entries
        self._reweigh()

    def _reweigh(self) -> None:
        """Replace the model of least squares by the whitened one, and its weights by GLS's."""
        frame, entries = self._whitened(self._frame.T).T, self._whitened(self._entries[None])[0]
        lengths = np.sqrt(np.bincount(self._blocks, entries**2))
        lengths[lengths == 0] = 1
        # Any unbiased weights have the same inner products with the model's columns.
        on_blocks = self._by_block(self._entries, self._weights) / lengths[:, None]
        self._entries = entries / lengths[self._blocks]
        overlap = self._by_block(self._entries, frame)
        frame -= self._entries[:, None] * overlap[self._blocks]
        inverse = np.linalg.inv(np.linalg.cholesky(frame.T @ frame))
        on_frame = inverse @ (self._frame.T @ self._weights - overlap.T @ on_blocks)
        self._frame = frame @ inverse.T
        self._weights = self._frame @ on_frame + self._entries[:, None] * on_blocks[self._blocks]

    def _by_block(self, entries: Array, columns: Array) -> Array:
        """Return the columns' inner products with each absorbed block's vector."""
        if not self._blocks.any():
            return np.asarray(entries @ columns)[None]
        return np.column_stack([np.bincount(self._blocks, entries * each) for each in columns.T])

    def _whitened(self, rows: Array) -> Array:
        """Return those rows, as [row, run], times the symmetric inverse root of V."""
        return np.asarray(rows.T - self._shrinking @ (self._shrinking.T @ rows.T)).T

    def residuals(self, rows: Array) -> Array:
        """Return the whitened residuals, from those of least squares, as [response, run]."""
        if self._shrinking is None:
            return rows
        rows = self._whitened(rows)
        by_block = self._by_block(self._entries, rows.T)[self._blocks].T
        return np.asarray(rows - rows @ self._frame @ self._frame.T - self._entries * by_block)

    def alike(self, strata: Indices) -> Iterator[Alike]:
        """Yield all the units."""
        for group in self._groups:
            for stratum in np.unique(strata[group[:, 0]]).tolist():
                runs = group[strata[group[:, 0]] == stratum]
                blocks = local_columns(self._blocks[runs], self._entries[runs])
                vectors, fitted = principal(np.concatenate([self._frame[runs], blocks], axis=2))
                yield Alike(stratum, runs, self._weights[runs], vectors, 1 - fitted)


def _shrinking(layout: Layout, groups: list[Indices], sds: list[float]) -> Any:
    """Return the sparse S for which I − SSᵀ is the symmetric inverse root of V."""
    from scipy import sparse

    from .adjusting import indicators

    if len(sds) == 1:
        codes = layout.random[0].codes
        sizes = np.bincount(codes)
        return indicators(codes, np.sqrt((1 - (1 + sizes * sds[0] ** 2) ** -0.5) / sizes)[codes])
    parts = []
    for runs in groups:
        pairs = zip(layout.random, sds, strict=True)
        marks = [local_columns(term.codes[runs], np.full(runs.shape, sd)) for term, sd in pairs]
        vectors, squares = principal(np.concatenate(marks, axis=2))
        values = vectors * np.sqrt(1 - (1 + squares) ** -0.5)[:, None]
        columns = np.arange(squares.size).reshape(len(runs), 1, -1)
        places = [each.ravel() for each in np.broadcast_arrays(runs[..., None], columns)]
        parts.append(sparse.csr_array((values.ravel(), places), (len(layout.cells), squares.size)))
    return sparse.hstack(parts, format="csr")


def _by_size(layout: Layout, term: Term) -> list[Indices]:
    """Return the runs as an array [unit, run] for each size of unit."""
    # With the run's number in each key, a plain sort is stable, and several times as quick.
    count = len(layout.cells)
    order = (
        np.sort((term.codes * len(layout.counts) + layout.cells) * count + np.arange(count)) % count
    )
    sizes = np.bincount(term.codes)
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]


def local_codes(codes: Indices) -> Indices:
    """Return codes that are given as [unit, run], numbered from 0 afresh in each unit."""
    order = np.argsort(codes, axis=1, kind="stable")
    ordered = np.take_along_axis(codes, order, 1)
    ranks = np.cumsum(np.diff(ordered, prepend=ordered[:, :1]) > 0, axis=1)
    local = np.empty_like(codes)
    np.put_along_axis(local, order, ranks, 1)
    return local


def local_columns(codes: Indices, values: Array) -> Array:
    """Return a column for each code in a unit, with those values, as [unit, run, column]."""
    if (codes == codes[:, :1]).all():
        return values[..., None]
    local = local_codes(codes)
    return np.asarray(values[..., None] * (local[..., None] == np.arange(local.max() + 1)))


def stacked_products(first: Array, second: Array) -> Array:
    """Return the matrix products of two stacks. For 1×1 matrices, multiplying is much faster."""
    return first * second if first.shape[-1] == 1 else first @ second


def principal(stack: Array) -> tuple[Array, Array]:
    """Return the eigenvectors and eigenvalues of AAᵀ for each matrix A, or enough to span it."""

    def decomposed(matrices: Array) -> tuple[Array, Array]:
        vectors, lengths, _ = np.linalg.svd(matrices, full_matrices=False)
        return vectors, lengths**2

    return _once_for_each_kind(decomposed, stack)


def _once_for_each_kind(
    function: Callable[[Array], tuple[Array, Array]], stack: Array
) -> tuple[Array, Array]:
    """Return the function's results for a stack of matrices, of which many may be equal."""
    flat = stack.reshape(len(stack), -1)
    keys = np.einsum("gk,k->g", flat, np.sin(np.arange(1.0, flat.shape[1] + 1) ** 2))
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
    if 2 * len(first) > len(stack) or np.abs(flat - flat[first][kinds]).max() > NO_RANK**1.5:
        return function(stack)
    vectors, values = function(stack[first])
    return vectors[kinds], values[kinds]
