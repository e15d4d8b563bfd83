"""Responses that are given as an array in the order of a plan's runs, with no table."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _labels
from .._checks import Array
from .._design.choices import Design
from .._design.layout import Layout


def responses_by_run(design: Design, layout: Layout, data: Any) -> Array:
    """Return a response for each run, from an array with the layout's rows on its last axis.

    The rows are matched by any labels. Logarithms are taken, and a unit's rows averaged, as the
    plan says.
    """
    if unmeasured := [name for name, x in layout.covariates.items() if x is None]:
        raise ValueError(
            f"the plan has no values of the covariate {unmeasured[0]!r}, so responses "
            "alone cannot be analysed: give a table, or plan from a layout that has them"
        )
    rows = len(layout.cells if layout.run_of_row is None else layout.run_of_row)
    values, _, labels = _labels.read(data, "the responses")
    if values.shape[-1:] != (rows,):
        raise ValueError(
            f"the last axis must hold a response for each of the plan's {rows} runs, in the "
            f"layout's order, but the shape is {values.shape}. If runs were lost or added, give a "
            "table, and name its response"
        )
    planned = range(rows) if layout.row_labels is None else layout.row_labels
    values = _labels.Axis("layout's rows", planned).align(values, labels, "the responses")
    values = _logarithms(values) if design.log else values
    if layout.run_of_row is not None:
        order = np.argsort(layout.run_of_row, kind="stable")
        sizes = np.bincount(layout.run_of_row)
        values = np.add.reduceat(values[..., order], np.cumsum(sizes) - sizes, axis=-1) / sizes
    return values


def _logarithms(values: Array) -> Array:
    if (wrong := np.argwhere(values <= 0)).size:
        *row, run = wrong[0].tolist()
        place = f"run {run}" + (f" of row {', '.join(map(str, row))}" if row else "")
        raise ValueError(
            f"{place} (counting from 0) holds {values[tuple(wrong[0])]:g}, but a logarithm needs a "
            "positive response: correct it, or give that row NaN"
        )
    return np.log(values)
