"""The choice between one pooled variance and each stratum's own, for one response or many.

See docs/method/unequal_variances.md, "The choice".
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array
from .._design.layout import Layout
from .sandwich import Sandwich, Scatter, group_sums
from .units import NO_RANK, local_codes, local_columns

AMPLE_DF = 20  # With so many in every stratum, own variances cost almost nothing.
_HIGHEST_LEVEL = 0.25  # The check must be this eager to catch harmful differences in few runs.
_LEVEL_TIMES_CELLS = 3  # A false alarm costs more in a design of many cells.


def level_of_check(cells: Array | int) -> Array:
    """Return the p-value under which the data object to one variance."""
    return np.asarray(np.minimum(_HIGHEST_LEVEL, _LEVEL_TIMES_CELLS / np.maximum(cells, 1)))


def objects_to_pooling(sandwich: Sandwich, scatter: Scatter) -> NDArray[np.bool_]:
    """Return which responses fail the check."""
    return np.asarray(p_values(sandwich, scatter) < level_of_check(len(sandwich.layout.filled)))


def p_values(sandwich: Sandwich, scatter: Scatter) -> Array:
    """Return the check's p-value for each response."""
    layout = sandwich.layout
    if sandwich.term is not None:
        return _of_units(sandwich, scatter)
    squares = group_sums(scatter.squares, sandwich.strata, len(layout.filled))
    return of_cells(layout, squares, sandwich.dfs[None])


def of_cells(layout: Layout, squares: Array, dfs: Array) -> Array:
    """Return the p-values from each filled cell's sum of squares and df, as [response, cell]."""
    return _least_times_number(_by_cell_and_factor(layout, squares * _scale(squares, dfs), dfs))


def _scale(squares: Array, dfs: Array) -> Array:
    """Return the factor that makes each response's squares add up to their df."""
    totals = squares.sum(axis=1, keepdims=True)
    return np.asarray(dfs.sum(axis=1, keepdims=True) / np.where(totals > 0, totals, np.inf))


def _by_cell_and_factor(layout: Layout, squares: Array, dfs: Array) -> list[Array]:
    """Return a p-value for the cells, and one for the levels of each factor."""
    tests = [_tail(squares - dfs, dfs, (dfs > NO_RANK).sum(axis=1))]
    levels = np.unravel_index(layout.filled, layout.sizes, order="F")
    for codes, size in zip(levels, layout.sizes, strict=True):
        excess, df = (group_sums(each, codes, size) for each in (squares - dfs, dfs))
        tests.append(_tail(excess, df, (df > NO_RANK).sum(axis=1)))
    return tests


def _tail(excess: Array, dfs: Array, groups: Array) -> Array:
    """Return the p-value of Q = Σq²/(2d), on one df fewer than the groups."""
    statistics = (excess**2 / np.where(dfs > NO_RANK, 2 * dfs, np.inf)).sum(axis=1)
    return _core.chi_square_tails(np.broadcast_to(groups - 1.0, statistics.shape), statistics)


def _least_times_number(tests: list[Array]) -> Array:
    return np.asarray(np.minimum(np.min(tests, axis=0) * len(tests), 1))


def _of_units(sandwich: Sandwich, scatter: Scatter) -> Array:
    """Return the p-values where a unit has several runs, whose sums in each cell are tested."""
    layout = sandwich.layout
    count, cells = len(layout.filled), layout.filled_codes
    products = np.zeros((len(scatter.residuals), count * count))
    expected, dfs = np.zeros((2, count * count))
    for _, runs, _, vectors, left in sandwich.grouped:
        sums = local_columns(cells[runs], np.sqrt(sandwich.copies[runs]))  # [unit, run, its cell]
        lengths = np.sqrt(np.einsum("gmc,gmc->gc", sums, sums))
        sums = sums / np.where(lengths > 0, lengths, 1)[:, None]
        held = np.zeros(lengths.shape, np.intp)
        np.put_along_axis(held, local_codes(cells[runs]), cells[runs], 1)
        pairs = (held[:, :, None] * count + held[:, None]).ravel()
        along = sums.swapaxes(1, 2) @ vectors
        own = -(along * (1 - left[:, None])) @ along.swapaxes(1, 2)  # N
        diagonal = np.einsum("gcc->gc", own)
        diagonal += lengths > 0
        roots = np.sqrt(diagonal * (diagonal > NO_RANK))
        z = (scatter.residuals[:, runs].swapaxes(0, 1) @ sums).swapaxes(0, 1)
        outer = (z[..., None] * z[..., None, :]).reshape(len(z), -1)
        products += group_sums(outer, pairs, count * count)
        expected += np.bincount(pairs, own.ravel(), count * count)
        dfs += np.bincount(pairs, (roots[:, :, None] * roots[:, None]).ravel(), count * count)
    on_diagonal = slice(None, None, count + 1)
    squares, cell_dfs = products[:, on_diagonal], dfs[None, on_diagonal]
    scale = _scale(squares, cell_dfs)
    tests = _by_cell_and_factor(layout, squares * scale, cell_dfs)
    if sandwich.term is None or sandwich.term.fixes(cells):
        return _least_times_number(tests)
    pairs_seen = np.count_nonzero(np.triu(dfs.reshape(count, count)) > NO_RANK)
    of_pairs = _tail(products * scale - expected, dfs[None], np.array(pairs_seen))
    of_replicates = _against_replicates(sandwich, scatter, squares.sum(axis=1), cell_dfs.sum())
    return _least_times_number([*tests, np.minimum(of_pairs, of_replicates)])


def _against_replicates(sandwich: Sandwich, scatter: Scatter, between: Array, df: float) -> Array:
    """Return the p-value of the F test that a unit's replicates in one cell are independent.

    The other tests see only the sums of those replicates, and so can miss a subject's own effect of
    a condition.
    """
    assert sandwich.term is not None
    pairs = sandwich.term.codes * len(sandwich.layout.counts) + sandwich.layout.cells
    within_df = sandwich.copies.sum() - len(np.unique(pairs))
    if within_df < 1 or df <= NO_RANK:
        return np.ones(len(between))
    from scipy import special

    within = np.maximum(scatter.squares.sum(axis=1) - between, NO_RANK * between + 1e-300)
    return np.asarray(special.fdtrc(df, within_df, between / df / (within / within_df)))
