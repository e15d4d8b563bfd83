"""The targets of an experiment, each as weights on the few cells that it needs."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array, Indices
from .estimands import Estimands
from .layout import Layout, cell_labels


class Targets(NamedTuple):
    """The targets that need no empty cell."""

    cells: Indices  # [target, term]
    weights: Array  # [target, term]
    labels: list[tuple[Any, ...]]
    families: Indices  # each one's combination of the other factors
    lacking: int  # how many more were asked for, and left out

    def dense(self, cells: int) -> Array:
        """Return the weights as [target, cell]."""
        weights = np.zeros((len(self.cells), cells))
        np.put_along_axis(weights, self.cells, self.weights, 1)
        return weights


def count_of_targets(layout: Layout, estimands: Estimands) -> int:
    """Return how many targets are asked for, if no cell is empty."""
    unlisted = estimands.compared + estimands.averaged
    families = math.prod(size for k, size in enumerate(layout.sizes) if k not in unlisted)
    compared = math.prod(layout.sizes[k] for k in estimands.compared)
    pairs = compared * (compared - 1) // 2 if estimands.control is None else compared - 1
    return families * (len(estimands.contrasts) or pairs or 1)


def count_of_estimable(layout: Layout, estimands: Estimands) -> int:
    """Return how many of those targets need no empty cell."""
    if len(layout.modelled) == len(layout.counts):
        return count_of_targets(layout, estimands)
    return len(targets_of(layout, estimands).labels)


def targets_of(layout: Layout, estimands: Estimands) -> Targets:
    """Return the targets, with the other factors' combinations changing slowest."""
    sizes = layout.sizes
    rows = estimands.rows(layout)
    others = [k for k in range(len(sizes)) if k not in estimands.compared + estimands.averaged]
    groups = others, estimands.compared, estimands.averaged
    # The cells, as [other factors' combination, thing compared, what is averaged over].
    cells = np.arange(len(layout.counts)).reshape(sizes, order="F")
    cells = cells.transpose([k for group in groups for k in group])
    cells = cells.reshape([math.prod(sizes[k] for k in group) for group in groups], order="F")

    has_gap = np.asarray((~np.isin(cells, layout.modelled)).any(axis=2))
    needs_gap = (has_gap[:, rows.positions] & (rows.weights != 0)).any(axis=2)
    families, chosen = np.nonzero(~needs_gap)
    weights = np.repeat(rows.weights[chosen] / cells.shape[2], cells.shape[2], axis=1)
    terms = cells[families[:, None], rows.positions[chosen]].reshape(weights.shape)
    rest = cell_labels([layout.levels[k] for k in others])
    starts = list(map(rows.label, range(len(rows.weights))))
    pairs = zip(families.tolist(), chosen.tolist(), strict=True)
    labels = [starts[row] + rest[family] for family, row in pairs]
    return Targets(terms, weights, labels, families, int(needs_gap.sum()))
