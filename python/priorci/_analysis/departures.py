"""How a study differed from its plan, and on what condition its analysis is still valid."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from .._checks import Array, Indices
from .._design.experiment import Experiment
from .._design.layout import Layout, combined
from .._phrases import blocks_of, joined
from .._spelling import fold

if TYPE_CHECKING:
    from .plan import Plan

_MOST_NAMED = 4  # cells
_NOTABLE_RHO = 0.1  # a fit's correlations never equal the planned ones, but should be this near
_SAME_VALUE = 1e-9  # of a covariate, as a share of its largest: a file may have rounded it
_MOST_MATCHED = 2000  # changed blocks; matching more would take minutes


def sentences(changes: list[str]) -> tuple[str, ...]:
    if not changes:
        return ()
    return (
        f"Against the plan: {'; '.join(changes)}.",
        "The rules follow the plan's choices. That is valid if the responses had no part in the "
        "change:",
        "it is not for runs dropped as outliers, or anything chosen after a look at the results.",
    )


def of_runs(plan: Plan, final: Plan) -> list[str]:
    assert plan._experiment is not None and final._experiment is not None
    planned, actual = plan._experiment.layout, final._experiment.layout
    change, changes = actual.counts - planned.counts, []
    for verb, counts in (("lost", -change.clip(max=0)), ("added", change.clip(min=0))):
        if total := int(counts.sum()):
            cells = np.flatnonzero(counts).tolist()
            where = "; ".join(map(actual.cell_name, cells[:_MOST_NAMED]))
            if (more := len(cells) - _MOST_NAMED) > 0:
                where += f"; and {more} more cell{'s' * (more > 1)}"
            changes.append(f"{total} {'runs were' if total > 1 else 'run was'} {verb} ({where})")
    for before, after in zip(
        planned.terms + planned.random, actual.terms + actual.random, strict=True
    ):
        if _has_moved(Counter(before.contents(planned)), Counter(after.contents(actual)), change):
            groups = blocks_of([after.name]) if after in actual.terms else f"units of {after.name}"
            changes.append(f"the runs are not in the planned {groups}")
    for (name, old), new in zip(_by_name(planned), _by_name(actual), strict=True):
        if old is not None and new[1] is not None and _has_changed(planned, old, actual, new[1]):
            changes.append(f"the values of {name} are not the planned ones")
    if plan._about.weighs_runs != final._about.weighs_runs:
        weights = (
            "by their runs, not equally"
            if final._about.weighs_runs
            else "equally, not by their runs"
        )
        changes.append(f"the means weigh the blocks {weights}")
    if plan._experiment.unmeasured or all(
        each._about.errors.is_approximate for each in (plan, final)
    ):
        return changes  # the rules were always to wait for the data
    is_planned = final._question.needs_the_rules_of(plan._question)
    return changes or ["the covariates or the blocks are not as planned"] * (not is_planned)


def arrivals(planned: Experiment) -> tuple[str, ...]:
    note = (
        f"As planned, the values of {joined(planned.unmeasured)} have arrived, and the rules are "
        "for them."
    )
    return (note,) * bool(planned.unmeasured)


def of_fit(plan: Plan, final: Plan, unplanned: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The departures, and any plain note. `unplanned` counts the coefficients that it adds."""
    changes, moved = [], 0.0
    if final.df != plan.df:
        changes.append(f"it has {final.df:g} df, not {plan.df:g}")
    if plan._question.root is not None:
        moved = np.abs(final._question.reduction.rho - plan._question.reduction.rho).max()
    if moved > _NOTABLE_RHO:
        changes.append(f"an estimate's correlation with the belief moved by {moved:.2f}")
    if unplanned:
        changes.append(f"it has {unplanned} more coefficient{'s' * (unplanned > 1)}")
    if changes:
        return (
            f"Against the plan: {'; '.join(changes)}. The fit's own df and covariance govern.",
            "That is valid if the responses had no part in choosing the model or its rows.",
        ), ()
    note = f"The rules are for the fit's own covariance. No rho moved by over {_NOTABLE_RHO}."
    is_planned = plan._question.root is None or final._question.needs_the_rules_of(plan._question)
    return (), (note,) * (not is_planned)


def _by_name(layout: Layout) -> list[tuple[str, Array | None]]:
    return sorted(layout.covariates.items(), key=lambda item: fold(item[0]))


def _has_moved(before: Counter[bytes], after: Counter[bytes], change: Indices) -> bool:
    """Whether the blocks differ by more than the runs that each cell lost or gained can explain."""
    sides = list((before - after).elements()), list((after - before).elements())
    if not (size := max(map(len, sides))) or not change.any():
        return bool(size)
    if size > _MOST_MATCHED:  # each run that is lost or added changes only one block
        return bool(size > np.abs(change).sum())
    from scipy import optimize, spatial

    counts = np.zeros((2, size, len(change)))  # a block that is gone pairs with an empty one
    for table, blocks in zip(counts, sides, strict=True):
        for row, cells in zip(table, blocks, strict=False):
            row[:] = np.bincount(np.frombuffer(cells, np.int64), minlength=len(change))
    distances = spatial.distance.cdist(counts[0], counts[1], "cityblock")
    return bool(distances[optimize.linear_sum_assignment(distances)].sum() > np.abs(change).sum())


def _has_changed(planned: Layout, old: Array, actual: Layout, new: Array) -> bool:
    """Whether some cell has more unplanned values of a covariate than it has added runs."""
    values = np.concatenate([old, new])
    order = np.argsort(values)
    ranks = np.empty(len(values), np.intp)  # the same for values that differ only by rounding
    ranks[order] = np.cumsum(np.diff(values[order], prepend=0) > _SAME_VALUE * np.abs(values).max())
    cells = np.concatenate([planned.cells, actual.cells])
    kinds, count = combined([cells, ranks])
    surplus = np.bincount(kinds[len(old) :], minlength=count) - np.bincount(
        kinds[: len(old)], minlength=count
    )
    return bool(surplus.clip(0).sum() > (actual.counts - planned.counts).clip(0).sum())
