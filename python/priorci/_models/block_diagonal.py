"""Block-diagonal matrices, kept as one array [group, row, column] for each size of block."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._checks import Array, Indices
from .units import stacked_products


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
