"""The runs of a plan as columns, in the order in which to make them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks
from .._checks import Indices
from .._spelling import fold
from .choices import Design
from .layout import Layout, cell_labels

_LARGEST_SEED = 2**32 - 1


def run_sheet(
    design: Design, layout: Layout, seed: Any, given: dict[str, list[Any]] | None = None
) -> dict[str, list[Any]]:
    """Return the plan's rows as columns, with an empty column for each response that it names.

    A `seed` puts the rows in a random order. `given` has the columns that the layout was made from,
    if they are at hand.
    """
    runs = np.arange(len(layout.cells)) if layout.run_of_row is None else layout.run_of_row
    columns = dict(given or _columns(layout, runs))
    outcome = design.outcome
    for role, name in ({} if outcome._common_size else outcome._columns).items():
        columns.setdefault(
            name, _planned_sizes(design, layout) if role == "size" else [None] * len(runs)
        )
    if seed is not None:
        if any(fold(name) == "run" for name in [*columns, *design.response]):
            raise ValueError("a randomised run sheet numbers its rows in 'run': rename that column")
        places = _random_places(layout, _checks.whole(seed, "seed", 0, _LARGEST_SEED))
        order = np.argsort(places[runs], kind="stable").tolist()
        shuffled = {name: [values[row] for row in order] for name, values in columns.items()}
        columns = {"run": list(range(1, len(runs) + 1))} | shuffled
    for name in design.response:
        if fold(name) in map(fold, columns):
            raise ValueError(f"the response {name!r} has the name of another column: rename it")
        columns[name] = [None] * len(runs)
    return columns


def _planned_sizes(design: Design, layout: Layout) -> list[Any]:
    """Return each row's trials or exposure, or None for each if the plan leaves them open."""
    if layout.run_of_row is not None:
        return [None] * len(layout.run_of_row)
    if layout.weights is not None:
        return [int(size) if size.is_integer() else size for size in layout.weights.tolist()]
    is_sized = getattr(design.outcome, "expected", None) is not None
    return [1 if is_sized else None] * len(layout.cells)


def _columns(layout: Layout, runs: Indices) -> dict[str, list[Any]]:
    """Return the factors, blocks, units and measured covariates of each of those runs."""
    cells = cell_labels(layout.levels)
    columns = {
        name: [cells[cell][k] for cell in layout.cells[runs]]
        for k, name in enumerate(layout.factors)
    }
    for name, (labels, codes) in layout.groupings.items():
        columns[name] = [labels[code] for code in codes[runs]]
    if not layout.groupings:  # a plan of format 1 did not keep its blocks' labels
        columns |= {term.name: (term.codes[runs] + 1).tolist() for term in layout.terms}
    return columns | {
        name: x[runs].tolist() for name, x in layout.covariates.items() if x is not None
    }


def _random_places(layout: Layout, seed: int) -> Indices:
    """Return each run's place in a random order that keeps the runs of each block or unit together.

    Larger units are sorted first, so that nested ones stay within them. Complete blocks keep their
    order.
    """
    random = np.random.RandomState(seed)  # its stream is frozen, so a seed keeps its sheet
    keys = [
        random.permutation(term.count)[term.codes]
        if term.counts_by_cell(layout) is None
        else term.codes
        for term in sorted([*layout.terms, *layout.random], key=lambda term: term.count)
    ]
    return np.argsort(np.lexsort([random.permutation(len(layout.cells)), *keys[::-1]]))
