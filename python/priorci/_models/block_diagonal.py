"""Block-diagonal matrices, kept as one array [group, row, column] for each size of block."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from .._checks import Array, Indices
from .units import stacked_products

_LARGE_BLOCK = 100  # rows, from which the work that symmetry saves repays a call for each block


def dense_blocks(matrix: sparse.csr_array, sizes: Indices) -> list[Array]:
    """Return a block-diagonal matrix as one array [group, row, column] for each size of block.

    `sizes` has the size of each row's block.
    """
    entries = matrix.tocoo()
    blocks = []
    for size, start, count in zip(*np.unique(sizes, True, return_counts=True), strict=True):
        here = sizes[entries.row] == size
        block = np.zeros((count, size))
        block[entries.row[here] - start, (entries.col[here] - start) % size] = entries.data[here]
        blocks.append(block.reshape(-1, size, size))
    return blocks


def rows_by_group(blocks: list[Array], rows: Array) -> list[Array]:
    """Return the rows that go with each array of blocks, as [group, row, ...]."""
    parts = np.split(rows, np.cumsum([len(block) * block.shape[1] for block in blocks])[:-1])
    pairs = zip(blocks, parts, strict=True)
    return [part.reshape(*block.shape[:2], *rows.shape[1:]) for block, part in pairs]


def block_product(blocks: list[Array], columns: Array) -> Array:
    """Return the product of a block-diagonal matrix with those columns."""
    pairs = zip(blocks, rows_by_group(blocks, columns), strict=True)
    parts = [stacked_products(*pair).ravel() for pair in pairs]
    return (np.concatenate(parts) if len(parts) > 1 else parts[0]).reshape(columns.shape)


def inverses(blocks: Array) -> tuple[Array, float]:
    """Return the inverses of positive definite blocks, and the sum of their log determinants."""
    if blocks.shape[1] == 1:  # LAPACK's overhead would be most of the time.
        return 1 / blocks, float(np.log(blocks).sum())
    if blocks.shape[1] < _LARGE_BLOCK:
        return np.asarray(np.linalg.inv(blocks), float), float(np.linalg.slogdet(blocks)[1].sum())
    found, logs = np.empty_like(blocks), 0.0
    for block, inverse in zip(blocks, found, strict=True):
        factor = linalg.cholesky(block.T, check_finite=False)
        logs += 2 * np.log(np.diag(factor)).sum()
        upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
        np.add(upper, upper.T, out=inverse)
        np.fill_diagonal(inverse, np.diag(upper))
    return found, logs
